"""The counts of chat-stats in Bytewax. It stores the counts as a text file, and its state in SQLite."""

import json
from pathlib import Path

import bytewax.operators as op
from bytewax.connectors.files import FileSink, FileSource
from bytewax.dataflow import Dataflow


def first_copy(seen, record):
    return True, None if seen else record


def build(corpus, emote_file, output):
    emotes = frozenset(Path(emote_file).read_text(encoding="utf-8").split())

    def counted(item):
        _, record = item
        if record is None:
            return
        window = f"{record['channel']} {record['ts'] // 60_000}"
        yield f"messages {window}"
        for word in record["text"].split(" "):
            if word in emotes:
                yield f"emotes {window} {word}"

    flow = Dataflow("counts")
    records = op.map("parse", op.input("read", flow, FileSource(corpus)), json.loads)
    firsts = op.stateful_map("dedup", op.key_on("id", records, lambda record: record["id"]), first_copy)
    counts = op.count_final("count", op.flat_map("keys", firsts, counted), lambda key: key)
    lines = op.map("format", counts, lambda item: ("all", f"{item[0]} {item[1]}"))
    Path(output).touch()
    op.output("write", lines, FileSink(Path(output)))
    return flow
