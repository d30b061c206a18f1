"""Converts a DistilBERT classifier's published weights to 8-bit ONNX: export.py NAME FOLDER.

The graph is written out here, since the usual exporter needs gigabytes of PyTorch.
"""
import json
import pathlib
import sys

import numpy as np
import onnx
from huggingface_hub import hf_hub_download
from onnx import TensorProto, helper, numpy_helper
from onnxruntime.quantization import quantize_dynamic
from safetensors.numpy import load_file

name, folder = sys.argv[1], pathlib.Path(sys.argv[2])
fetch = lambda file: pathlib.Path(hf_hub_download(name, file))
config = json.loads(fetch('config.json').read_text())
weights = load_file(fetch('model.safetensors'))
nodes, constants = [], []


def op(kind, *inputs, output=None, **attributes):
    nodes.append(helper.make_node(kind, inputs, [output or f'n{len(nodes)}'], **attributes))
    return nodes[-1].output[0]


def constant(value, dtype=np.float32):
    constants.append(numpy_helper.from_array(np.array(value, dtype), f'c{len(constants)}'))
    return constants[-1].name


def linear(x, key, output=None):
    product = op('MatMul', x, constant(weights[f'{key}.weight'].T))
    return op('Add', product, constant(weights[f'{key}.bias']), output=output)


def normalise(x, key):
    scale, shift = constant(weights[f'{key}.weight']), constant(weights[f'{key}.bias'])
    return op('LayerNormalization', x, scale, shift, epsilon=1e-12)


def attend(x, key, mask):
    width = config['dim'] // config['n_heads']
    shape = constant([0, 0, config['n_heads'], width], np.int64)
    heads = lambda part, order: op('Transpose', op('Reshape', linear(x, f'{key}.{part}'), shape), perm=order)
    scores = op('MatMul', heads('q_lin', [0, 2, 1, 3]), heads('k_lin', [0, 2, 3, 1]))
    shares = op('Softmax', op('Add', op('Mul', scores, constant(width**-0.5)), mask))
    mixed = op('Transpose', op('MatMul', shares, heads('v_lin', [0, 2, 1, 3])), perm=[0, 2, 1, 3])
    return linear(op('Reshape', mixed, constant([0, 0, -1], np.int64)), f'{key}.out_lin')


def gelu(x):
    return op('Mul', op('Mul', x, constant(0.5)), op('Add', op('Erf', op('Mul', x, constant(0.5**0.5))), constant(1)))


def embed(key, indexes):
    return op('Gather', constant(weights[f'distilbert.embeddings.{key}_embeddings.weight']), indexes)


zero, one = constant(0, np.int64), constant(1, np.int64)
positions = op('Range', zero, op('Gather', op('Shape', 'input_ids'), one), one)
padding = op('Sub', constant(1), op('Cast', 'attention_mask', to=TensorProto.FLOAT))
mask = op('Unsqueeze', op('Mul', padding, constant(-1e9)), constant([1, 2], np.int64))
x = normalise(op('Add', embed('word', 'input_ids'), embed('position', positions)), 'distilbert.embeddings.LayerNorm')
for layer in range(config['n_layers']):
    key = f'distilbert.transformer.layer.{layer}'
    x = normalise(op('Add', x, attend(x, f'{key}.attention', mask)), f'{key}.sa_layer_norm')
    x = normalise(op('Add', x, linear(gelu(linear(x, f'{key}.ffn.lin1')), f'{key}.ffn.lin2')), f'{key}.output_layer_norm')
linear(op('Relu', linear(op('Gather', x, zero, axis=1), 'pre_classifier')), 'classifier', output='logits')

inputs = [helper.make_tensor_value_info(key, TensorProto.INT64, ['batch', 'tokens']) for key in ('input_ids', 'attention_mask')]
logits = helper.make_tensor_value_info('logits', TensorProto.FLOAT, ['batch', len(config['id2label'])])
graph = helper.make_graph(nodes, 'distilbert', inputs, [logits], constants)
(folder / 'onnx').mkdir(parents=True)
whole = folder / 'onnx' / 'model.onnx'
onnx.save(helper.make_model(graph, opset_imports=[helper.make_opsetid('', 17)], ir_version=9), whole)
quantize_dynamic(whole, folder / 'onnx' / 'model_quantized.onnx', per_channel=True, reduce_range=True)
whole.unlink()

vocabulary = {token: index for index, token in enumerate(fetch('vocab.txt').read_text('utf8').split('\n')[:-1])}
special = {f'{token.lower()}_token': f'[{token}]' for token in ('PAD', 'UNK', 'CLS', 'SEP', 'MASK')}
files = {
    'config.json': config,
    'tokenizer_config.json': {**json.loads(fetch('tokenizer_config.json').read_text()), **special},
    'tokenizer.json': {
        'added_tokens': [{'id': vocabulary[token], 'content': token, 'special': True} for token in special.values()],
        'normalizer': {'type': 'BertNormalizer', 'clean_text': True, 'handle_chinese_chars': True, 'lowercase': True},
        'pre_tokenizer': {'type': 'BertPreTokenizer'},
        'model': {'type': 'WordPiece', 'unk_token': '[UNK]', 'continuing_subword_prefix': '##', 'vocab': vocabulary},
        'post_processor': {'type': 'BertProcessing', 'cls': ['[CLS]', 101], 'sep': ['[SEP]', 102]},
        'decoder': {'type': 'WordPiece', 'prefix': '##'},
    },
}
for file, content in files.items():
    (folder / file).write_text(json.dumps(content))
