"""Jobs and molecules as people save them. Every door reads its input here, so all of them agree."""

from trah_service.reading.job_file import Choices, read_job
from trah_service.reading.json_file import read_json
from trah_service.reading.tasks import Task
from trah_service.reading.text import ReadError

__all__ = ["Choices", "ReadError", "Task", "read_job", "read_json"]
