"""Theorems 1 to 6 of Ahmad, Hasan, Tahar and Hamdi (2018), for any number of components.

Each is an induction on n. Sums, products, powers and binomial coefficients are unknown functions,
of which the solver is told only the instances of their recursive definitions that a step needs.
"""

from typing import NamedTuple

from workbench.reliability.proofs.certificate import (
    INDEPENDENCE,
    SOLVER,
    Certificate,
    doubts,
    status_of,
    verdict_table,
)
from workbench.reliability.proofs.solver import MAX_SECONDS, Obligation, discharge, obligation

_TRUSTED = (
    "The principle of induction on the natural numbers.",
    "Probabilities of disjoint events add, and those of independent events multiply.",
    "Our statement of the recursive definitions, which stand as premises in the SMT-LIB.",
    SOLVER,
)
_DECLARATIONS = """\
(declare-const n Int) (declare-const i Int) (declare-const R Real)
(assert (>= n 0))
; Of the first n components, `working` work; x says whether the next one does.
(declare-const working Int) (declare-const x Bool)
(assert (and (<= 0 working) (<= working n)))
(define-fun m () Int (+ n 1))
(define-fun Q () Real (- 1.0 R))
(define-fun working_next () Int (+ working (ite x 1 0)))
; The probability of a Boolean function, given by its truth table, of two independent events.
(define-fun chance ((a Real) (b Real) (tt Bool) (tf Bool) (ft Bool) (ff Bool)) Real
  (+ (ite tt (* a b) 0.0) (ite tf (* a (- 1.0 b)) 0.0)
     (ite ft (* (- 1.0 a) b) 0.0) (ite ff (* (- 1.0 a) (- 1.0 b)) 0.0)))
(define-fun both ((a Real) (b Real)) Real
  (chance a b (and true true) (and true false) (and false true) (and false false)))
(define-fun either ((a Real) (b Real)) Real
  (chance a b (or true true) (or true false) (or false true) (or false false)))
; The reliability of component or stage n, and that of the system of the first n.
(declare-fun r (Int) Real) (declare-fun system (Int) Real)
; The product over the first n; that of the unreliabilities in stage n; R^n; Q^n; n choose i.
(declare-fun product (Int) Real) (declare-fun stage_product (Int) Real)
(declare-fun R_to (Int) Real) (declare-fun Q_to (Int) Real) (declare-fun choose (Int Int) Real)
; The probability that exactly i, or at least i, of n work; the sum of the terms from i to n.
(declare-fun exactly (Int Int) Real) (declare-fun at_least (Int Int) Real)
(declare-fun sum_from (Int Int) Real)
(define-fun term ((a Int) (b Int)) Real (* (choose a b) (R_to b) (Q_to (- a b))))
; Single values of those functions: E is exactly, and C is choose.
(declare-const |E(n+1,i)| Real) (declare-const |E(n,i)| Real) (declare-const |E(n,i-1)| Real)
(declare-const |C(n+1,i)| Real) (declare-const |C(n,i)| Real) (declare-const |C(n,i-1)| Real)
(declare-const |R^i| Real) (declare-const |R^(i-1)| Real)
(declare-const |Q^(n+1-i)| Real) (declare-const |Q^(n-i)| Real)"""


class Step(NamedTuple):
    """A conclusion, and the definitions and induction hypotheses that it may use."""

    claim: str
    premises: tuple[str, ...]
    conclusion: str

    def obligation(self) -> Obligation:
        """The step as SMT-LIB."""
        premises = [f"(assert {premise})" for premise in self.premises]
        return obligation(self.claim, [_DECLARATIONS, *premises], self.conclusion)


class Theorem(NamedTuple):
    """A statement in LaTeX, and the steps that prove it."""

    title: str
    latex: str
    steps: tuple[Step, ...]
    alike: bool = False


def _induction(join: str, member: str, product: str, factor: str, *lemmas: str) -> tuple[Step, ...]:
    """Members joined by "both" have reliability Π factor, and by "either" 1 - Π factor."""

    def claim(size: str) -> str:
        value = f"({product} {size})"
        return f"(= (system {size}) {value if join == 'both' else f'(- 1.0 {value})'})"

    empty = f"(= (system 0) {'1.0' if join == 'both' else '0.0'})"
    grown = f"(= (system m) ({join} (system n) {member}))"
    longer = f"(= ({product} m) (* ({product} n) {factor}))"
    return (
        Step("Base case: no members", (empty, f"(= ({product} 0) 1.0)"), claim("0")),
        Step("Step: from n members to n + 1", (grown, longer, *lemmas, claim("n")), claim("m")),
    )


def _pascal(words: str, *definitions: str) -> Step:
    """The step in one range of i, from the definitions that hold there.

    Each value of a function is a plain unknown here: not every solver can mix the two in products.
    """
    premises = (
        *definitions,
        "(= |E(n+1,i)| (+ (* R |E(n,i-1)|) (* Q |E(n,i)|)))",
        "(= |C(n+1,i)| (+ |C(n,i-1)| |C(n,i)|))",
        "(= |E(n,i-1)| (* |C(n,i-1)| |R^(i-1)| |Q^(n+1-i)|))",
        "(= |E(n,i)| (* |C(n,i)| |R^i| |Q^(n-i)|))",
    )
    claim = f"Exactly i work, step: from n members to n + 1 by Pascal's rule, for {words}"
    return Step(claim, premises, "(= |E(n+1,i)| (* |C(n+1,i)| |R^i| |Q^(n+1-i)|))")


_RAISE_R = "(= |R^i| (* R |R^(i-1)|))"
_RAISE_Q = "(= |Q^(n+1-i)| (* Q |Q^(n-i)|))"
_SERIES = _induction("both", "(r m)", "product", "(r m)")
_PARALLEL = _induction("either", "(r m)", "product", "(- 1.0 (r m))")
_STAGES = _induction(
    "both", "(r m)", "product", "(- 1.0 (stage_product m))", "(= (r m) (- 1.0 (stage_product m)))"
)
_BINOMIAL = (
    Step(
        "At least i of n + 1 work if the last and i - 1 of n do, or it fails and i of n work",
        (),
        "(= (>= working_next i) (ite x (>= working (- i 1)) (>= working i)))",
    ),
    Step(
        "Exactly i of n + 1 work if the last and i - 1 of n do, or it fails and i of n work",
        (),
        "(= (= working_next i) (ite x (= working (- i 1)) (= working i)))",
    ),
    Step(
        "Exactly i work, base case: no members",
        (
            "(= (exactly 0 i) (ite (= i 0) 1.0 0.0))",
            "(= (choose 0 i) (ite (= i 0) 1.0 0.0))",
            "(= (R_to 0) 1.0)",
            "(= (Q_to 0) 1.0)",
        ),
        "(= (exactly 0 i) (term 0 i))",
    ),
    _pascal("0 < i ≤ n", _RAISE_R, _RAISE_Q),
    _pascal("i ≤ 0", "(= |C(n,i-1)| 0.0)", _RAISE_Q),
    _pascal("i > n", _RAISE_R, "(= |C(n,i)| 0.0)"),
    Step(
        "At least i work if either exactly i or at least i + 1 do, and never n + 1",
        (),
        "(and (= (>= working i) (xor (= working i) (>= working (+ i 1))))"
        " (not (and (= working i) (>= working (+ i 1)))) (not (>= working m)))",
    ),
    Step(
        "At least i work, base case: i = n + 1",
        ("(= (at_least n m) 0.0)", "(= (sum_from n m) 0.0)"),
        "(= (at_least n m) (sum_from n m))",
    ),
    Step(
        "At least i work, step: from i + 1 down to i",
        (
            "(= (at_least n i) (+ (exactly n i) (at_least n (+ i 1))))",
            "(= (sum_from n i) (+ (term n i) (sum_from n (+ i 1))))",
            "(= (exactly n i) (term n i))",
            "(= (at_least n (+ i 1)) (sum_from n (+ i 1)))",
        ),
        "(= (at_least n i) (sum_from n i))",
    ),
)
_ONE_OF_N = Step(
    "One of n + 1 works if one of n does, or the last",
    (),
    "(= (>= working_next 1) (or (>= working 1) x))",
)
_N_OF_N = Step(
    "All of n + 1 work if all of n do, and the last",
    (),
    "(= (>= working_next m) (and (>= working n) x))",
)
_WITHIN_A_STAGE = tuple(step._replace(claim=f"Within a stage. {step.claim}") for step in _PARALLEL)
THEOREMS = (
    Theorem("Theorem 1: series", r"R = \prod_{i=1}^{n} R_i", _SERIES),
    Theorem("Theorem 2: parallel", r"R = 1 - \prod_{i=1}^{n} (1 - R_i)", _PARALLEL),
    Theorem(
        "Theorem 3: series of parallel stages",
        r"R = \prod_{i=1}^{n} \left(1 - \prod_{j=1}^{m_i} (1 - R_{ij})\right)",
        (*_WITHIN_A_STAGE, *_STAGES),
    ),
    Theorem(
        "Theorem 4: k out of n",
        r"R_{k|n} = \sum_{i=k}^{n} \binom{n}{i} R^i (1 - R)^{n-i}",
        _BINOMIAL,
        alike=True,
    ),
    Theorem(
        "Theorem 5: 1 out of n",
        r"R_{1|n} = 1 - (1 - R)^n",
        (_ONE_OF_N, *_induction("either", "R", "Q_to", "Q")),
        alike=True,
    ),
    Theorem(
        "Theorem 6: n out of n",
        r"R_{n|n} = R^n",
        (_N_OF_N, *_induction("both", "R", "R_to", "R")),
        alike=True,
    ),
)


def theorems(*, max_seconds: float = MAX_SECONDS) -> tuple[Certificate, ...]:
    """The formulas of series, parallel, series-parallel and k-out-of-n blocks, proved for any n.

    >>> [certificate.status for certificate in theorems()]
    ['proved', 'proved', 'proved', 'proved', 'proved', 'proved']
    """
    listed = [tuple(step.obligation() for step in theorem.steps) for theorem in THEOREMS]
    answers = iter(discharge([one for obligations in listed for one in obligations], max_seconds))
    certificates = []
    for theorem, obligations in zip(THEOREMS, listed, strict=True):
        verdicts = [next(answers) for _ in obligations]
        laws = "Every component has the reliability R." if theorem.alike else "Any lifetime laws."
        certificate = Certificate(
            title=theorem.title,
            table=verdict_table(obligations, verdicts),
            method="exact",
            assumptions=(INDEPENDENCE, laws),
            warnings=doubts(status_of(verdicts)),
            status=status_of(verdicts),
            equations=(theorem.latex,),
            trusted=_TRUSTED,
            _obligations=obligations,
        )
        certificates.append(certificate)
    return tuple(certificates)
