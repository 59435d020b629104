from typing import Any, final

from qfrac._arrays import Floats, NativeMatrix

__all__ = [
    "VERSION",
    "Problem",
    "bound",
    "eicp",
    "example",
    "generate",
    "portfolio",
    "read_table",
    "solve",
    "tls",
    "verify",
]

VERSION: str

@final
class Problem:
    @staticmethod
    def build(parts: dict[str, Any]) -> Problem: ...
    @staticmethod
    def from_json(contents: bytes) -> Problem: ...
    def to_json(self) -> str: ...
    @property
    def n(self) -> int: ...
    def evaluate(self, x: Floats) -> tuple[float, bool]: ...

def generate(family: str, n: int, seed: int, m: int | None, r: int | None, density: float | None) -> Problem: ...
def example(name: str) -> Problem: ...
def solve(problem: Problem, method: str, certificate: bool, options: dict[str, Any]) -> dict[str, Any]: ...
def bound(problem: Problem, relaxation: str, options: dict[str, Any]) -> tuple[float | None, Any, float]: ...
def verify(problem: Problem, certificate: bytes) -> dict[str, Any]: ...
def tls(data: dict[str, Any], certificate: bool, options: dict[str, Any]) -> dict[str, Any]: ...
def portfolio(data: dict[str, Any], certificate: bool, options: dict[str, Any]) -> dict[str, Any]: ...
def eicp(
    a: NativeMatrix,
    b: NativeMatrix | None,
    smallest: bool,
    symmetrize: bool,
    certificate: bool,
    options: dict[str, Any],
) -> dict[str, Any]: ...
def read_table(contents: bytes, reading: dict[str, Any]) -> dict[str, Any]: ...
