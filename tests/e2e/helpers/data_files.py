"""Small data files of our own, and ways to ask the program how it reads them."""

import csv
import io
import random
import resource

from program import dgdmax, run

HEADER = ["age", "town", "income", "smoker", "outcome"]
TOWNS = ["Zürich", "New York", "Paris"]


def people(count=60, seed=0):
    """Rows under HEADER whose outcome depends on the other columns."""
    draw = random.Random(seed)
    rows = []
    for i in range(count):
        age, town, smoker = draw.randint(20, 80), TOWNS[i % 3], draw.choice(["true", "false"])
        risk = (age - 50) / 15 + (town == "Paris") + (smoker == "true") - 1 + draw.gauss(0, 1)
        income = f"{draw.uniform(1000, 9000):.2f}"
        rows.append([str(age), town, income, smoker, "yes" if risk > 0 else "no"])
    return rows


def as_csv(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n", **dialect}).writerows(rows)
    return text.getvalue()


def save(folder, content, name="data.csv"):
    """`content` is bytes, text or rows."""
    if isinstance(content, list):
        content = as_csv(content)
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def save_sites(folder, *contents):
    """Returns the flags that give each content to an agent of its own."""
    paths = [save(folder, content, f"site{i}.csv") for i, content in enumerate(contents)]
    return [word for path in paths for word in ("--data", path)]


def reread(folder, content, *flags):
    """The content as the program understands it: `split` writes it back in one clean form."""
    out = folder / "reread"
    dgdmax("split", "--data", save(folder, content), "--agents", 1, "--out", out, "--overwrite", *flags)
    (part,) = out.iterdir()
    return part.read_text()


def train(folder, *flags, **options):
    return run(folder / "out", "--transport", "memory", "--overwrite", *flags, **options)


def dry_run(folder, *flags, status=0, **options):
    """All that a dry run prints."""
    words = ["run", "--transport", "memory", "--dry-run", "--out", folder / "dry", *flags]
    done = dgdmax(*words, status=status, **options)
    return done.stdout + done.stderr


def small_address_space():
    resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))


def refusal(folder, content, *flags):
    return dry_run(folder, "--data", save(folder, content), *flags, status=2)


def predictions(model, data, *flags):
    """Returns (label, probability) for each row, and standard error."""
    done = dgdmax("predict", "--model", model, "--data", data, *flags)
    header, *rows = csv.reader(io.StringIO(done.stdout))
    assert header == ["label", "probability"]
    return [(label, float(probability)) for label, probability in rows], done.stderr
