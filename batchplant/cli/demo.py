"""The command ``demo``."""

from batchplant.cli.outputs import end_if
from batchplant.cli.terminal import say

HEURISTICS = ("ra", "raes", "kim-cho", "kim-cho-es", "palmer", "cds", "gupta", "neh")


def demo() -> None:
    """Show a schedule, heuristics against a proved optimum, a plant with parallel units, and a design."""
    from batchplant import experiments, io, psw, solving
    from batchplant.cli.design import print_design
    from batchplant.cli.experiments import print_comparison
    from batchplant.cli.sequencing import print_result

    _introduce("1. The line of Ha, Yi, Lee and Lee (2003), in their order", "evaluate ha-2003 --sequence 1,2,3,4")
    line = io.read_plant("ha-2003")
    print_result(solving.evaluate(line, ["1", "2", "3", "4"]))
    say()
    say(io.caveat(line) or "")

    say()
    _introduce(
        "2. Heuristics against the optimum, on Taillard's first instance",
        f"compare ta001 --methods {','.join(HEURISTICS)}",
    )
    comparison = experiments.compare(io.read_plant("ta001"), methods=HEURISTICS)
    print_comparison(comparison)
    end_if(comparison.attrs["interrupted"], "The rest is left out.")

    say()
    _introduce("3. A plant with two reactors, a mill that some products skip, and set-ups", "solve resin-plant")
    result = solving.solve(io.read_plant("resin-plant"))
    print_result(result)
    end_if(result.interrupted, "The rest is left out.")

    say()
    _introduce("4. A batch-storage network under random failures", "design psw-fig6")
    design = psw.design(io.read_network("psw-fig6"))
    print_design(design)
    end_if(design.interrupted, "The rest is left out.")

    say()
    say("Next: batchplant convert ha-2003 line.xlsx writes a template, and batchplant solve line.xlsx solves it.")


def _introduce(title: str, command: str) -> None:
    for line in title, "=" * len(title), f"$ batchplant {command}", "":
        say(line)
