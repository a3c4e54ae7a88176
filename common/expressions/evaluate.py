"""Running a bound expression over a batch."""

from collections.abc import Iterable

import numpy as np

from common.columns.batch import Batch
from common.columns.column import Column, Mask, constant
from common.expressions.budget import Budget
from common.expressions.functions import FUNCTIONS
from common.expressions.lifting import spread
from common.expressions.operators import truth
from common.generated.aggregate_pb2 import Instruction


def evaluate(program: Iterable[Instruction], batch: Batch, budget: Budget) -> Column:
    """A literal is a column of one row, which stands for all the rows until the end."""
    stack: list[Column] = []
    with np.errstate(all="ignore"):
        for instruction in program:
            kind = instruction.WhichOneof("kind")
            if kind == "call":
                budget.check()
                first = len(stack) - instruction.call.arguments
                stack[first:] = [FUNCTIONS[instruction.call.name].run(stack[first:], budget)]
            elif kind == "column":
                stack.append(batch.column(instruction.column))
            else:
                stack.append(constant(None if kind == "null" else getattr(instruction, str(kind))))
    return spread(stack[0], batch.size)


def holds(program: Iterable[Instruction], batch: Batch, budget: Budget) -> Mask:
    """The rows for which the expression is true. Where it has no value, it is not."""
    return truth(evaluate(program, batch, budget))[0]
