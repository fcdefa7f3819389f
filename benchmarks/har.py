"""Speed and accuracy of the machine learners, on simulated data or with --data on real data."""

from benchmarks import accuracy, accuracy_figure, against_trees, inference, speed, waiting, wrapper
from benchmarks.report import parser, publish
from benchmarks.tasks import LOCATIONS

REAL_TASKS = [*LOCATIONS, "occupancy"]
FURTHER_MEASURES = {
    "inference": lambda options: inference.measure(options.quick),
    "waiting": lambda options: waiting.measure(options.quick),
    "trees": lambda options: against_trees.measure(options.quick, options.data),
    "wrapper": lambda options: wrapper.measure(options.quick),
}


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--only", choices=["speed", "accuracy", "ablation"])
    arguments.add_argument("--measure", nargs="+", choices=[*speed.MEASURES, *FURTHER_MEASURES])
    arguments.add_argument("--rounds", type=int, default=3, help="turns of the timed contenders")
    arguments.add_argument("--tasks", nargs="+", choices=[*REAL_TASKS, "simulated"])
    arguments.add_argument("--methods", nargs="+", choices=[*accuracy.METHODS, *accuracy.ABLATIONS])
    arguments.add_argument("--seeds", type=int, default=5)
    arguments.add_argument("--every", type=int, default=1, help="of many splits, take every nth")
    arguments.add_argument("--rules-per-state", type=int, help="a smaller size for AutoLearner")
    arguments.add_argument("--jobs", type=int, default=1, help="processes for the accuracy tables")
    arguments.add_argument("--resume", action="store_true", help="keep the accuracy already saved")
    options = arguments.parse_args()
    options.only = options.only or ("speed" if options.measure else None)
    tasks = options.tasks or (REAL_TASKS if options.data else ["simulated"])
    if not options.data and tasks != ["simulated"]:
        arguments.error("the real tasks need --data")

    tables = {}
    if options.only in (None, "speed"):
        tables = speed.measure(options.quick, options.measure, options.rounds)
        for name, measure in FURTHER_MEASURES.items():
            if name in (options.measure or FURTHER_MEASURES):
                tables |= measure(options)
    methods = ["auto", *accuracy.ABLATIONS] if options.only == "ablation" else accuracy.METHODS
    for task in [] if options.only == "speed" else tasks:
        tables[f"Task: {task}"] = accuracy.measure(task, options.methods or methods, options)
    publish(f"har-{options.only}" if options.only else "har", tables, options.output)
    if options.only == "accuracy":
        accuracy_figure.draw(
            {task: tables[f"Task: {task}"] for task in tasks}, options.output / "accuracy.png"
        )


if __name__ == "__main__":
    main()
