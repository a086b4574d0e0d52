"""The changes: each number, operator, relation, list item and lemma of some JSON, in turn."""

import re

from epistab.proof.checker.lemma import LEMMAS

SWAPS = {
    "<=": ["<", ">="], ">=": [">", "<="], "!=": ["="], "<": ["<=", ">"], ">": [">=", "<"],
    "=": ["!=", "<"], "+": ["-"], "-": ["+"], "*": ["/"],
}  # fmt: skip
TOKEN = re.compile(r"`[^`]*`|[A-Za-z_]\w*|(\^?)(\d+)|(<=|>=|!=|[<>=+*-])")
SHORT = 200
"""In a longer formula, products and exponents are left alone. They are most of its tokens."""


def changed_texts(text, random):
    """A relation takes each of its swaps. A coefficient moves by 1 or by a thousandth."""
    for match in TOKEN.finditer(text):
        power, number, operator = match.groups()
        if len(text) > SHORT and (power or operator == "*"):
            continue
        if number:
            whole = f"{power}{int(number) + 1}"
            others = [whole if power else random.choice([whole, f"({number} - 1/1000)"])]
        else:
            others = SWAPS.get(operator, [])
        yield from (text[: match.start()] + other + text[match.end() :] for other in others)


def mutants(tree, random, key=None):
    """Each copy with one thing changed or left out."""
    if isinstance(tree, dict):
        for name, part in tree.items():
            yield from (tree | {name: mutant} for mutant in mutants(part, random, name))
    elif isinstance(tree, list):
        for k, part in enumerate(tree):
            yield tree[:k] + tree[k + 1 :]
            yield from ([*tree[:k], mutant, *tree[k + 1 :]] for mutant in mutants(part, random))
    elif key == "lemma":  # One that takes other arguments is refused unread.
        like = LEMMAS[tree].arguments.keys()
        yield from (n for n, x in LEMMAS.items() if n != tree and x.arguments.keys() == like)
    elif isinstance(tree, int):
        yield from (tree - 1, tree + 1)
    elif key != "id":
        yield from changed_texts(tree, random)


def step_mutants(step, replayed, random):
    """Each changed step with its goal, from which it can be replayed without the steps above."""
    proofs = step.get("from", [])
    for own in mutants({key: step[key] for key in step if key != "from"}, random):
        yield replayed.goal, step | own
    for k, (proof, premise) in enumerate(zip(proofs, replayed.premises, strict=True)):
        yield replayed.goal, step | {"from": proofs[:k] + proofs[k + 1 :]}
        yield from step_mutants(proof, premise, random)


def claim_mutants(document, random):
    """The certificate with one change to its equations or its claim."""
    parts = {key: document["study"][key] for key in ("equations", "claim")}
    for mutant in mutants(parts, random):
        yield document | {"study": document["study"] | mutant}
