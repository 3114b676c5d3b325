from job import Job, run

from roughcal.api.fitting import calibrate


def main(job: Job) -> None:
    settings = {**job.params.settings, "network": job.input.network, "seed": job.params.seed}
    settings |= {"verify": True, "threads": job.threads}
    calibrate(job.input.quotes, job.wildcards.model, **settings).save(job.output[0])


run(main, globals())
