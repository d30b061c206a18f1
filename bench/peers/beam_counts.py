"""The counts of chat-stats in Beam's Python SDK. It stores only the counts, as text files."""

import argparse
import json

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions


def keyed(line):
    record = json.loads(line)
    return record["id"], (record["channel"], record["ts"] // 60_000, record["text"])


def counted(message, emotes):
    channel, minute, text = message
    yield f"messages {channel} {minute}", 1
    for word in text.split(" "):
        if word in emotes:
            yield f"emotes {channel} {minute} {word}", 1


def main():
    parser = argparse.ArgumentParser()
    for name in ("corpus", "emotes", "output"):
        parser.add_argument(name)
    args, beam_args = parser.parse_known_args()
    with open(args.emotes, encoding="utf-8") as file:
        emotes = frozenset(file.read().split())

    with beam.Pipeline(options=PipelineOptions(beam_args, save_main_session=True)) as pipeline:
        (
            pipeline
            | beam.io.ReadFromText(args.corpus)
            | beam.Map(keyed)
            | beam.GroupByKey()
            | beam.MapTuple(lambda _, copies: next(iter(copies)))
            | beam.FlatMap(counted, emotes)
            | beam.CombinePerKey(sum)
            | beam.MapTuple(lambda key, count: f"{key} {count}")
            | beam.io.WriteToText(args.output)
        )


if __name__ == "__main__":
    main()
