"""The shipped study files. `bdoa study run NAME` finds them here."""
