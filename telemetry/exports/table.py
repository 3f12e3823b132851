"""CSV, with the shortest digits that read back to the same bits."""

import csv
import io
from typing import IO

from telemetry.reader import Log


def write_csv(log: Log, topic: str, file: IO[bytes]) -> None:
    with io.TextIOWrapper(file, encoding="utf-8", newline="") as text:
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(log.units(topic))
        for rows in log.chunks(topic):
            writer.writerows(rows.tolist())
