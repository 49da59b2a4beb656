"""Make every weight that qrskit ships, from public databases and a fixed seed.

    python scripts/train.py

Each part is made four times: once from everyone, for the package, and once without each of three
folds of people. ``pipeline-0.npz`` to ``pipeline-2.npz`` in the work folder then hold whole
pipelines for the benchmarks to score out of fold. Finished steps are kept there too, so that an
interrupted run goes on where it stopped. docs/training.md describes the data.
"""

import argparse
import logging
from collections.abc import Callable
from pathlib import Path

from joblib import Parallel, delayed, parallel_config
from numpy.random import Generator
from training import detector, linear, rhythm, second_pass
from training.people import N_FOLDS
from training.run import WORK, Run

from qrskit._network.weights import SHIPPED, Weights

FOLDS = range(N_FOLDS)
HELD_OUT = [None, *FOLDS]

Step = Callable[[Run, Generator, int | None], Weights]

# In order: each part is fitted to what the earlier ones do.
PARTS: dict[str, Step] = {
    "networks": detector.finish,
    "second_pass": second_pass.fit_evidence,
    "calibration": second_pass.fit_calibration,
    "rhythm": rhythm.fit,
    "vote": linear.fit_vote,
    "rejector": linear.fit_rejector,
    "review_queue": linear.fit_review_queue,
}


def make(run: Run, part: str, step: Step, held_out: int | None) -> None:
    path = run.path(part, held_out)
    if path.exists():
        return
    logging.basicConfig(format=f"%(asctime)s {path.stem}: %(message)s", force=True)
    logging.getLogger("qrskit._network").setLevel(logging.INFO)
    step(run, run.rng(path.stem), held_out).save(path)
    print(f"Made {path}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--work", type=Path, default=WORK, help="where finished steps are kept")
    parser.add_argument("--output", type=Path, default=SHIPPED)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--toy", action="store_true", help="a few records and steps, as a test")
    options = parser.parse_args()
    run = Run(options.work, options.seed, options.toy)
    run.work.mkdir(parents=True, exist_ok=True)

    with parallel_config("loky", n_jobs=options.jobs, inner_max_num_threads=1):
        each = Parallel(batch_size=1)
        each([delayed(make)(run, "pretrained", detector.pretrain, None)])
        for part, step in PARTS.items():
            if part == "rhythm":
                each(delayed(rhythm.gather)(run, fold) for fold in FOLDS)
            each(delayed(make)(run, part, step, held_out) for held_out in HELD_OUT)

    for fold in FOLDS:
        run.load_all(PARTS, fold).save(run.path("pipeline", fold))
    run.load_all(PARTS, None).save(options.output)
    print(f"Wrote {options.output}")


if __name__ == "__main__":
    main()
