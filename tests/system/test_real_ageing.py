"""`chargectl forecast` on measured series. With -rP it prints the table of docs/internals/forecast.md."""

import json
import subprocess
from statistics import mean, median

import pytest

from harness import CHARGECTL, SOURCE

FILES = sorted(path for path in (SOURCE / "../shared/real-data/ageing").glob("*.csv")
               if not path.name.startswith("discharge"))

pytestmark = pytest.mark.skipif(not FILES, reason="../shared/real-data/ageing is not there")


def foresee(file, share, folder):
    """Returns the last health in that share of the span, and (true health, forecast) for each later row."""
    heading, *lines = file.read_text().splitlines()
    rows = [[float(cell) for cell in line.split(",")[:3]] for line in lines]
    known = sum(day <= rows[0][0] + share * (rows[-1][0] - rows[0][0]) for day, _, _ in rows)
    (folder / "known.csv").write_text("\n".join([heading, *lines[:known]]))
    days = ",".join(str(row[0]) for row in rows[known:])
    answer = subprocess.check_output([CHARGECTL, "forecast", folder / "known.csv", "--json", "--at", days])
    health = [100 * full / design for _, full, design in rows]
    return health[known - 1], list(zip(health[known:], json.loads(answer)["points"]))


@pytest.mark.parametrize("share", [0.4, 0.5, 0.6, 0.7, 0.8])
def test_the_rest_of_each_series(share, tmp_path):
    errors, last_errors, inside, widths = [], [], [], []
    for file in FILES:
        last, pairs = foresee(file, share, tmp_path)
        last_errors.append(mean(abs(true - last) for true, _ in pairs))
        if pairs[0][1]["health_percent"] is None:
            errors.append(last_errors[-1])
            continue
        errors.append(mean(abs(true - point["health_percent"]) for true, point in pairs))
        inside.append([point["low_percent"] <= true <= point["high_percent"] for true, point in pairs])
        widths.append(median(point["high_percent"] - point["low_percent"] for _, point in pairs))
    by_series, by_value = mean(map(mean, inside)), mean(sum(inside, []))
    print(f"| {share:.0%} | {len(FILES) - len(inside)} | {median(errors):.2f} | {median(last_errors):.2f} |"
          f" {by_series:.0%} | {by_value:.0%} | {median(widths):.1f} |")
    assert by_series >= 0.8
    if share >= 0.5:
        assert median(errors) <= min(1.7, median(last_errors))
    if share == 0.5:
        assert by_value >= 0.8
