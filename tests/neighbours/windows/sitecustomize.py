"""Python loads this into the processes under test, to take away what Windows lacks and add what it trips on."""

import os
import signal
import stat
import sys
import threading

del signal.SIGHUP, os.set_blocking, os.sched_getaffinity, os.fork
sys.modules["resource"] = None


def refuse_to_hang(event, arguments):
    loads_numpy = event == "import" and arguments[0] == "numpy"
    if loads_numpy and threading.active_count() > 1 and stat.S_ISFIFO(os.fstat(0).st_mode):
        raise RuntimeError("Windows hangs here, if that thread reads standard input")


sys.addaudithook(refuse_to_hang)
