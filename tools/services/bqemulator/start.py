"""Starts bqemulator, made safe for clients that call it at the same time, and logs the SQL that it accepts."""

import json
import os
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.metadata import entry_points

import grpc
import uvicorn
from bqemulator.sql import translator
from bqemulator.storage.engine import DuckDBEngine

shared_connection = DuckDBEngine.connection.fget
this_thread = threading.local()


def own_connection(engine: DuckDBEngine):
    """bqemulator streams rows in on other threads than it answers queries on, over one DuckDB connection.

    A connection holds one result, so a query could be answered with an insert's, or hang.
    """
    if threading.current_thread() is threading.main_thread():
        return shared_connection(engine)
    if not hasattr(this_thread, "connection"):
        this_thread.connection = shared_connection(engine).cursor()
        this_thread.connection.execute("SET TimeZone = 'UTC'")
    return this_thread.connection


DuckDBEngine.connection = property(own_connection)

# Each open write stream holds a thread, and by default there are only four more threads than cores.
grpc.aio.server = partial(grpc.aio.server, migration_thread_pool=ThreadPoolExecutor(128))

# It puts a result's column names in lower case whenever it rewrites a function, such as the views' CONCAT.
qualify = translator.qualify
KEEPING_CASE = {"dialect": "duckdb, normalization_strategy=case_sensitive"}
translator.qualify = lambda tree, **options: qualify(tree, **options | KEEPING_CASE)

CHANGES = re.compile(r"/bigquery/v2/projects/([^/]+)/(?:jobs|queries|datasets/([^/]+)/tables(?:/([^/]+))?)")


def log_request(match, request, answer):
    """Appends [project, dataset, table, body] for a table, view or query that was accepted."""
    project, dataset, table = match.groups()
    body = request.get("configuration", {}).get("query", request)
    if "error" in answer or answer.get("errors") or "errorResult" in answer.get("status", {}):
        return
    dataset = dataset or body.get("defaultDataset", {}).get("datasetId")
    table = table or body.get("tableReference", {}).get("tableId")
    with open(os.environ["REQUEST_LOG"], "a", encoding="utf-8") as log:
        log.write(json.dumps([project, dataset, table, body]) + "\n")


def logged(app):
    async def handle(scope, receive, send):
        match = scope.get("method") in ("POST", "PUT", "PATCH") and CHANGES.fullmatch(scope["path"])
        if not match:
            return await app(scope, receive, send)
        request, answer = bytearray(), bytearray()

        async def read():
            message = await receive()
            request.extend(message.get("body", b""))
            return message

        async def write(message):
            answer.extend(message.get("body", b""))
            await send(message)

        await app(scope, read, write)
        if request and answer:
            log_request(match, json.loads(request), json.loads(answer))

    return handle


Config = uvicorn.Config
# By default it closes a connection after five idle seconds, which a request on its way can run into.
uvicorn.Config = lambda app, **options: Config(logged(app), **options, timeout_keep_alive=3600)

# The environment's scripts name the folder that it was built in, so the command is started without them.
entry_points(group="console_scripts")["bqemulator"].load()()
