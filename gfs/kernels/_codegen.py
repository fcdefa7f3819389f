"""The kernel: machine code for one shape of machine, with a machine in each vector lane.

Time is a recurrence, so the population is the axis to vectorise. The step is emitted as LLVM
vector instructions through a numba intrinsic. No source text is ever built, the shape holds
only integers, and knots, masks and weights stay data. Everything that the compiled code depends
on is in this file, because numba's cache watches a single file.

The coefficients of a block of machines are vectors in this order, as `_scorer._pack` lays them
out: (start, slope) for each ramp of each input; then for each rule its weight, source and
target, and for each input L + 1 numbers that say which labels it chose.
"""

import functools
import hashlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from gfs._jit import jit
from gfs.errors import ParameterError

MIN, PRODUCT, BOUNDED_DIFFERENCE = range(3)  # positions in T_NORMS
MAX, PROBABILISTIC_SUM, BOUNDED_SUM = range(3)  # positions in T_CONORMS
OWN = -1
FLOOR = 1e-6
TILE = 256  # rows whose error is summed in single precision
MOST_UNROLLED = 400  # label choices in all rules; a larger machine loops over its rules
LANES = 16 if binding.get_host_cpu_features().get("avx512f") else 8

_FLOAT, _INDEX = ir.FloatType(), ir.IntType(64)
_VECTOR, _BITS = ir.VectorType(_FLOAT, LANES), ir.VectorType(ir.IntType(32), LANES)


class Shape(NamedTuple):
    """All that the generated code is specialised to."""

    states: int
    labels: tuple[int, ...]
    rules: int
    edges: tuple[tuple[int, int], ...]  # each rule's source and target, if they are compiled in
    shared_edges: bool  # whether all lanes have the same sources and targets
    single_winner: bool
    weighted_rules: bool
    t_norm: int
    t_conorm: int
    keep_activations: bool


def is_unrolled(rules: int, labels: tuple[int, ...]) -> bool:
    """Whether each rule gets code of its own, which is faster to run but slower to compile."""
    return rules * sum(labels) <= MOST_UNROLLED


class _Vectors:
    """Arithmetic on vectors of single-precision degrees."""

    def __init__(self, builder: Any) -> None:
        self.b = builder
        self.zero, self.one = self.constant(0), self.constant(1)

    def constant(self, value: float) -> Any:
        return ir.Constant(_VECTOR, [float(np.float32(value))] * LANES)

    def at(self, pointer: Any, *offsets: Any) -> Any:
        for offset in offsets:
            pointer = self.b.gep(pointer, [_INDEX(offset) if isinstance(offset, int) else offset])
        return pointer

    def load(self, pointer: Any, *offsets: Any) -> Any:
        return self.b.load(self.at(pointer, *offsets), align=4)

    def store(self, value: Any, pointer: Any, *offsets: Any) -> None:
        self.b.store(value, self.at(pointer, *offsets), align=4)

    def spread(self, scalar: Any) -> Any:
        first = self.b.insert_element(self.zero, scalar, _INDEX(0))
        return self.b.shuffle_vector(first, first, ir.Constant(_BITS, None))

    def call(self, name: str, *vectors: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(vectors))
        function = cgutils.get_or_insert_function(self.b.module, kind, f"llvm.{name}.v{LANES}f32")
        return self.b.call(function, vectors)

    def _pick(self, order: str, a: Any, b: Any) -> Any:
        # Degrees order as their bit patterns do, and more execution units can compare integers.
        a, b = self.b.bitcast(a, _BITS), self.b.bitcast(b, _BITS)
        return self.b.bitcast(self.b.select(self.b.icmp_signed(order, a, b), a, b), _VECTOR)

    def min(self, a: Any, b: Any) -> Any:
        return self._pick("<", a, b)

    def max(self, a: Any, b: Any) -> Any:
        return self._pick(">", a, b)

    def where(self, left: Any, relation: str, right: Any, yes: Any, no: Any) -> Any:
        return self.b.select(self.b.fcmp_ordered(relation, left, right), yes, no)

    def lane_by_lane(self, context: Any, compiled: Any) -> Callable[[Any, Any], Any]:
        """A compiled function of two floats as one of two vectors."""
        context.add_linking_libs([compiled.library])
        module = self.b.module
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 2)
        function = ir.Function(module, kind, module.get_unique_name("own_operator"))
        function.linkage = "internal"
        function.attributes.add("noinline")
        b, result = ir.IRBuilder(function.append_basic_block()), self.zero
        for lane in map(_INDEX, range(LANES)):
            pair = [b.extract_element(vector, lane) for vector in function.args]
            _, value = context.call_internal_no_propagate(
                b, compiled.fndesc, compiled.signature, pair
            )
            result = b.insert_element(result, value, lane)
        b.ret(result)
        return lambda left, right: self.b.call(function, [left, right])


class _Step(_Vectors):
    """Emits one row's inference for a block of machines."""

    def __init__(self, context: Any, builder: Any, shape: Shape, own: tuple[Any, Any]) -> None:
        super().__init__(builder)
        self.shape = shape
        self.own_and, self.own_or = (f and self.lane_by_lane(context, f) for f in own)
        # With constant indices LLVM keeps these in registers. State −1, "any", is always 1.
        self.state = self.at(self.variables(shape.states + 1), 1)
        self.inflow = self.variables(shape.states)
        self.store(self.one, self.state, -1)

    def variables(self, count: int) -> Any:
        array = cgutils.alloca_once(self.b, ir.ArrayType(_VECTOR, count))
        return self.b.bitcast(array, _VECTOR.as_pointer())

    def t_norm(self, a: Any, b: Any) -> Any:
        if self.shape.t_norm == MIN:
            return self.min(a, b)
        if self.shape.t_norm == PRODUCT:
            return self.b.fmul(a, b)
        if self.shape.t_norm == BOUNDED_DIFFERENCE:
            return self.max(self.zero, self.b.fsub(a, self.b.fsub(self.one, b)))
        return self.own_and(a, b)

    def t_conorm(self, a: Any, b: Any) -> Any:
        if self.shape.t_conorm == MAX:
            return self.max(a, b)
        if self.shape.t_conorm == PROBABILISTIC_SUM:
            return self.call("fmuladd", b, self.b.fsub(self.one, a), a)
        return self.own_or(a, b)

    def terms(self, x: Any, count: int, knots: Any) -> list[Any]:
        """What the conditions on one input are made of: its ramps, or else its labels."""
        ramps = []
        for k in range(count - 1):
            rise = self.b.fmul(self.b.fsub(x, self.load(knots, 2 * k)), self.load(knots, 2 * k + 1))
            ramps.append(self.min(self.one, self.max(self.zero, rise)))
        if self.shape.t_conorm == BOUNDED_SUM:
            return ramps
        return [*map(self.b.fsub, [self.one, *ramps], ramps), ramps[-1]]

    def condition(self, terms: list[Any], choices: Any) -> Any:
        degree = self.load(choices)
        for k, term in enumerate(terms, start=1):
            if self.shape.t_conorm == BOUNDED_SUM:
                # Labels sum to 1, so their bounded sum is linear in the ramps.
                degree = self.call("fmuladd", self.load(choices, k), term, degree)
            else:
                degree = self.t_conorm(degree, self.b.fmul(self.load(choices, k), term))
        return degree

    def rule(self, terms: list[list[Any]], rule: Any, source: Any, target: Any) -> None:
        """Fire one rule, whose `source` and `target` are indices, or None if lanes differ."""
        degrees, offset = [], 3
        for count, own_terms in zip(self.shape.labels, terms, strict=True):
            degrees.append(self.condition(own_terms, self.at(rule, offset)))
            offset += count + 1
        if source is None:
            active, sources = self.one, self.load(rule, 1)
            for s in range(self.shape.states):
                active = self.where(
                    sources, "==", self.constant(s), self.load(self.state, s), active
                )
        else:
            active = self.load(self.state, source)
        firing = self.t_norm(active, functools.reduce(self.t_norm, degrees))
        if self.shape.weighted_rules:
            firing = self.b.fmul(firing, self.load(rule))
        if target is not None:
            self.gather(firing, target)
            return
        for s in range(self.shape.states):
            self.gather(
                self.where(self.load(rule, 2), "==", self.constant(s), firing, self.zero), s
            )

    def gather(self, firing: Any, target: Any) -> None:
        join = self.max if self.shape.single_winner else self.b.fadd
        self.store(join(self.load(self.inflow, target), firing), self.inflow, target)

    def row(self, x: Any, coefficients: Any, edges: Any, threshold: Any) -> list[Any]:
        """Advance the state by the row at `x`, and return the new activations."""
        shape, b = self.shape, self.b
        terms = []
        for v, count in enumerate(shape.labels):
            terms.append(self.terms(self.spread(self.load(x, v)), count, coefficients))
            coefficients = self.at(coefficients, 2 * count - 2)
        for s in range(shape.states):
            self.store(self.constant(-0.0), self.inflow, s)  # adding to −0 compiles to nothing
        size = 3 + sum(shape.labels) + len(shape.labels)

        def fire(r: Any, ends: Any) -> None:
            self.rule(terms, self.at(coefficients, b.mul(r, _INDEX(size))), *ends)

        if is_unrolled(shape.rules, shape.labels):
            for r in range(shape.rules):
                fire(_INDEX(r), shape.edges[r] if shape.shared_edges else (None, None))
        else:
            with cgutils.for_range(b, _INDEX(shape.rules)) as loop:
                ends = [self.load(edges, loop.index, loop.index, k) for k in range(2)]
                fire(loop.index, ends if shape.shared_edges else (None, None))
        inflow = [self.load(self.inflow, s) for s in range(shape.states)]
        if shape.single_winner:
            strength, needed = functools.reduce(self.max, inflow), threshold
            proposed, vacant = [], self.one
            for flow in inflow:
                proposed.append(self.where(flow, "==", strength, vacant, self.zero))
                vacant = b.fsub(vacant, proposed[-1])
        else:
            strength, needed = functools.reduce(b.fadd, inflow), self.constant(FLOOR)
            scale, least = b.fdiv(self.one, strength), b.fmul(strength, needed)
            proposed = [self.where(f, ">", least, b.fmul(f, scale), self.zero) for f in inflow]
        state = []
        for s, degree in enumerate(proposed):
            state.append(self.where(strength, ">", needed, degree, self.load(self.state, s)))
            self.store(state[s], self.state, s)
        return state


def _emit_tile(step: _Step, arrays: list[Any], first: Any, last: Any, threshold: Any) -> None:
    """Run a block over rows `first` to `last`; `carried` holds its state and then its error."""
    shape, b = step.shape, step.b
    inputs, targets, weights, resets, restarts, edges = arrays[:6]
    coefficients, carried, activations = (b.bitcast(a, _VECTOR.as_pointer()) for a in arrays[6:])
    states, total = _INDEX(shape.states), step.variables(1)
    step.store(step.zero, total)
    for s in range(shape.states):
        step.store(step.load(carried, s), step.state, s)
    with cgutils.for_range(b, last, start=first) as loop:
        t = loop.index
        reset = b.sext(b.load(step.at(resets, t)), _INDEX)
        with b.if_then(b.icmp_signed(">=", reset, _INDEX(0)), likely=False):
            for s in range(shape.states):
                step.store(step.spread(step.load(restarts, b.mul(reset, states), s)), step.state, s)
        x = step.at(inputs, b.mul(t, _INDEX(len(shape.labels))))
        errors = []
        for s, degree in enumerate(step.row(x, coefficients, edges, step.spread(threshold))):
            wanted = step.spread(step.load(targets, b.mul(t, states), s))
            errors.append(step.call("fabs", b.fsub(degree, wanted)))
            if shape.keep_activations:
                step.store(degree, activations, b.mul(t, states), s)
        error = b.fmul(functools.reduce(b.fadd, errors), step.spread(step.load(weights, t)))
        step.store(b.fadd(step.load(total), error), total)
    for s in range(shape.states):
        step.store(step.load(step.state, s), carried, s)
    step.store(step.load(total), carried, shape.states)


def _compile_own(function: Any) -> Any:
    signature = numba.float32(numba.float32, numba.float32)
    try:
        plain = getattr(function, "py_func", function)
        return numba.njit(signature, error_model="numpy")(plain).overloads[signature.args]
    except (numba.errors.NumbaError, TypeError) as error:
        raise ParameterError(
            f"to learn with the operator {function!r}, numba must be able to compile it: write it "
            "as a plain function of two floats, with arithmetic, if, min, max and math"
        ) from error


# Specialisations by name. A cached kernel finds its own through the name, a plain string.
_SPECIALISATIONS: dict[str, tuple[Shape, tuple[Any, Any]]] = {}


@intrinsic(prefer_literal=True)
def _tile(_typing: Any, name: Any, arrays: Any, first: Any, last: Any, threshold: Any) -> Any:
    if not isinstance(name, types.StringLiteral):
        return None

    def emit(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        pairs = zip(arrays, cgutils.unpack_tuple(builder, values[1]), strict=True)
        pointers = [context.make_array(kind)(context, builder, array).data for kind, array in pairs]
        step = _Step(context, builder, *_SPECIALISATIONS[name.literal_value])
        _emit_tile(step, pointers, *values[2:])

    return types.none(name, arrays, types.int64, types.int64, types.float32), emit


@functools.cache
def kernel(shape: Shape, own_t_norm: Any = None, own_t_conorm: Any = None) -> Any:
    """The compiled sweep for a shape, kept on disk unless it holds a user's operator."""
    own = (own_t_norm and _compile_own(own_t_norm), own_t_conorm and _compile_own(own_t_conorm))
    identity = repr((shape, LANES, [id(function) for function in own if function]))
    name = "sweep_" + hashlib.sha256(identity.encode()).hexdigest()[:20]
    _SPECIALISATIONS[name] = shape, own

    def sweep(
        data: Any, threshold: float, coefficients: Any, carried: Any, out: Any, errors: Any
    ) -> None:
        rows = len(data[0])
        # Every block reads a tile before the next is touched, so long data is fetched once.
        for first in range(0, rows, TILE):
            for block in range(len(coefficients)):
                arrays = data + (coefficients[block], carried[block], out)  # noqa: RUF005
                _tile(name, arrays, first, min(first + TILE, rows), threshold)  # type: ignore[call-arg, arg-type]
                for lane in range(LANES):
                    errors[block, lane] += carried[block, -1, lane]

    # numba names cache files after the function, and processes must not share one between shapes.
    sweep.__qualname__ = name
    return numba.njit(sweep, nogil=True) if any(own) else jit(sweep)
