"""Analyses BigQuery statements with ZetaSQL, the front end that BigQuery uses.

    analyse.py             compiles ZetaSQL's WebAssembly into the environment, once
    analyse.py LOG REPORT  analyses the requests that bqemulator/start.py logged, and writes a JSON report
"""

import ctypes
import json
import re
import sys
from functools import cache
from pathlib import Path

import wasmtime
from zetasql.api import TypeFactory
from zetasql.core import wasm_client
from zetasql.core.exceptions import ServerError
from zetasql.core.local_service import ZetaSqlLocalService
from zetasql.types import AnalyzeRequest, AnalyzerOptions, LanguageOptions, ProductMode, SimpleCatalog
from zetasql.types import SimpleColumn, SimpleTable, TypeKind, ZetaSQLBuiltinFunctionOptions
from zetasql.wasi._pb2.zetasql.local_service.local_service_pb2 import AnalyzeResponse

COMPILED = Path(sys.prefix, "zetasql.cwasm")
SINGLE_PASS = 1


def quick_engine(config):
    """Optimising ZetaSQL takes longer than it would save."""
    config.cranelift_opt_level = "none"
    wasmtime._ffi.wasmtime_config_cranelift_regalloc_algorithm_set(config.ptr(), SINGLE_PASS)
    return wasmtime.Engine(config)


class CachedModule:
    @staticmethod
    def from_file(engine, path):
        if not COMPILED.exists():
            COMPILED.write_bytes(wasmtime.Module.from_file(engine, path).serialize())
        return wasmtime.Module.deserialize_file(engine, str(COMPILED))


wasm_client.Engine, wasm_client.Module = quick_engine, CachedModule
# The package copies a resolved statement out a byte at a time.
wasm_client.WasmClient.read_bytes = lambda self, at, size: ctypes.string_at(
    ctypes.addressof(self.memory.data_ptr().contents) + at, size
)
service = ZetaSqlLocalService.get_instance()

LANGUAGE = LanguageOptions.maximum_features()
LANGUAGE.product_mode = ProductMode.PRODUCT_EXTERNAL
LANGUAGE.supported_statement_kinds = []
LANGUAGE.reserved_keywords = ["QUALIFY"]

LEGACY_TYPES = {"INTEGER": "INT64", "FLOAT": "DOUBLE", "FLOAT64": "DOUBLE", "BOOLEAN": "BOOL"}


def kind_of(name):
    return int(TypeKind["TYPE_" + LEGACY_TYPES.get(name, name)])


def type_of(kind, is_list):
    item = TypeFactory.create_simple_type(TypeKind(kind))
    return TypeFactory.create_array_type(item) if is_list else item


# A relation is a tuple of columns, and a column is (name, kind, is_list).
PARTITIONS = tuple(
    (name, kind_of(kind), False)
    for name, kind in dict(
        table_name="STRING", partition_id="STRING", total_rows="INT64", last_modified_time="TIMESTAMP"
    ).items()
)


@cache
def catalog_of(relations):
    tables = [
        SimpleTable(name=name, column=[SimpleColumn(name=c, type=type_of(*rest)) for c, *rest in columns])
        for name, columns in relations
    ]
    functions = ZetaSQLBuiltinFunctionOptions(language_options=LANGUAGE)
    catalog = SimpleCatalog(name="dataset", table=tables, builtin_function_options=functions)
    return service.register_catalog(simple_catalog=catalog).registered_id


def made_columns(node):
    """The columns of the table or view that a resolved statement creates."""
    for field, value in node.ListFields():
        if field.name in ("output_column_list", "column_definition_list"):
            types = [(c.name, c.column.type) for c in value]
            return tuple(
                (name, (t.array_type.element_type if is_list else t).type_kind, is_list)
                for name, t in types
                for is_list in [t.HasField("array_type")]
            )
        if re.match("parent|resolved_create", field.name) and (columns := made_columns(value)):
            return columns


@cache
def analyse(sql, relations, parameters):
    """Gives the fault, and the columns made."""
    listed = [AnalyzerOptions.QueryParameter(name=name, type=type_of(*rest)) for name, *rest in parameters]
    options = AnalyzerOptions(language_options=LANGUAGE, query_parameters=listed)
    request = AnalyzeRequest(sql_statement=sql, options=options, registered_catalog_id=catalog_of(relations))
    try:
        response = service.wasm_client.call_grpc_func(
            "ZetaSqlLocalService_Analyze", request.to_proto(), AnalyzeResponse
        )
    except ServerError as error:
        return str(error), None
    return None, made_columns(response.resolved_statement)


def parameter_of(parameter):
    declared = parameter["parameterType"]
    return parameter["name"], kind_of(declared.get("arrayType", declared)["type"]), "arrayType" in declared


def main(log, report):
    datasets, faults = {}, {}
    for line in Path(log).read_text(encoding="utf-8").split("\n")[:-1]:
        project, dataset, table, body = json.loads(line)
        known = datasets.setdefault(dataset, {"INFORMATION_SCHEMA.PARTITIONS": PARTITIONS})
        if "view" in body:
            sql = f"CREATE VIEW `{table}` AS {body['view']['query']}"
        elif "query" in body:
            sql = body["query"]
        else:
            if fields := body.get("schema", {}).get("fields"):
                known[table] = tuple((f["name"], kind_of(f["type"]), f.get("mode") == "REPEATED") for f in fields)
            continue
        # Without the dataset's name and the clock, a statement that many tests send is analysed once.
        sql = sql.replace(f"`{project}.{dataset}.", "`")
        sql = re.sub(r"'20\d\d-\d\d-\d\d", "'2000-01-01", sql)
        sql = re.sub(r"(?<=2000-01-01 )\d\d:\d\d:\d\d\.\d{3}", "00:00:00", sql)
        created = re.match(r"CREATE (?:TABLE|VIEW) `([^`]+)`", sql)
        rest = sql[created.end() :] if created else sql
        named = [name for name in sorted(known) if re.search(rf"(?i)(FROM|JOIN|INTO|TABLE|UPDATE|,)\s+`?{re.escape(name)}\b", rest)]
        parameters = tuple(map(parameter_of, body.get("queryParameters", [])))
        fault, columns = analyse(sql, tuple((name, known[name]) for name in named), parameters)
        if fault:
            faults[sql] = fault
        elif created:
            known[created[1]] = columns
    Path(report).write_text(json.dumps({"statements": analyse.cache_info().currsize, "faults": list(faults.items())}))


if len(sys.argv) > 1:
    main(*sys.argv[1:])
