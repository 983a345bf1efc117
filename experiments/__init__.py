"""The command line, studies, scoring and tuning."""
