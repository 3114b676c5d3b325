from job import Job, run

from roughcal.storage import read_json, write_json
from roughcal.training.trials import best_trial


def main(job: Job) -> None:
    trials = [trial for path in job.input for trial in read_json(path)]
    write_json(job.output[0], {"best": best_trial(trials), "trials": trials, **job.params.search})


run(main, globals())
