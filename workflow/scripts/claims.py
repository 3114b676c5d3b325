from job import Job, run

from roughcal.report import tables
from roughcal.report.claims import claims
from roughcal.storage import read_json


def main(job: Job) -> None:
    tables.write(claims(read_json(job.input[0])), job.output)


run(main, globals())
