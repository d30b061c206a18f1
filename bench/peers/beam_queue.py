"""Pub/Sub to BigQuery in Beam's Python SDK: read, drop repeated ids, find emotes, and stream the rows.

It is a batch that pulls a known number of messages. ReadFromPubSub runs only on the SDK's slow streaming runner,
which would flatter us.
"""

import argparse
import json
import signal

import google.auth
from google.auth.credentials import AnonymousCredentials

# The stand-ins take no credentials, and looking for some would ask a metadata server.
google.auth.default = lambda *_, **__: (AnonymousCredentials(), "chatbeam-test")

import apache_beam as beam
from apache_beam.options.pipeline_options import PipelineOptions
from google.cloud.pubsub_v1 import SubscriberClient


def pulled(subscription, count):
    client = SubscriberClient()
    while count > 0:
        received = client.pull(subscription=subscription, max_messages=1000).received_messages
        received = [item._pb for item in received]
        yield from (item.message.data for item in received)
        if received:
            client.acknowledge(subscription=subscription, ack_ids=[item.ack_id for item in received])
        count -= len(received)


def keyed(payload):
    record = json.loads(payload)
    return record["id"], record


def row(record, emotes):
    return {
        **{name: record[name] for name in ("platform", "id", "channel", "text")},
        "ts": record["ts"] / 1000,
        "username": record["user"],
        "emotes": [word for word in record["text"].split(" ") if word in emotes],
    }


def main():
    parser = argparse.ArgumentParser()
    for name in ("subscription", "count", "emotes", "table"):
        parser.add_argument(name)
    args, beam_args = parser.parse_known_args()
    with open(args.emotes, encoding="utf-8") as file:
        emotes = frozenset(file.read().split())

    options = PipelineOptions(beam_args, runner="FnApiRunner", no_auth=True, project="chatbeam-test")
    with beam.Pipeline(options=options) as pipeline:
        (
            pipeline
            | beam.Create([args.subscription])
            | beam.FlatMap(pulled, int(args.count))
            | beam.Map(keyed)
            | beam.GroupByKey()
            | beam.MapTuple(lambda _, copies: row(next(iter(copies)), emotes))
            | beam.io.WriteToBigQuery(
                args.table,
                method="STREAMING_INSERTS",
                create_disposition="CREATE_NEVER",
                ignore_insert_ids=True,
            )
        )


if __name__ == "__main__":
    main()
    # The benchmark reads this process's CPU time, and then ends it.
    signal.pause()
