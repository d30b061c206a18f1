"""Starts bqemulator, made safe for clients that call it at the same time."""

import threading
from functools import partial
from importlib.metadata import entry_points

import uvicorn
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

# By default it closes a connection after five idle seconds, which a request on its way can run into.
uvicorn.Config = partial(uvicorn.Config, timeout_keep_alive=3600)

# The environment's scripts name the folder that it was built in, so the command is started without them.
entry_points(group="console_scripts")["bqemulator"].load()()
