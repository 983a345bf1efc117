import signal

from bdoa.pool import in_pool


def test_workers_leave_ctrl_c_to_their_parent():
    def outcome():
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            return "interrupted"
        return "went on"

    assert list(in_pool([outcome] * 2, 2)) == ["went on"] * 2
    assert list(in_pool([outcome] * 2, 1)) == ["interrupted"] * 2  # these run in the parent
