"""A worker process, as the supervisor starts it."""

import sys

from trah_service.launch.tether import end_with_supervisor
from trah_service.logs import configure_logs
from trah_service.settings import WorkerSettings
from trah_service.worker.consumer import Worker

if __name__ == "__main__":
    end_with_supervisor()
    configure_logs("worker")
    sys.exit(Worker(WorkerSettings.from_environment()).run())
