"""A model in Graphviz's DOT language."""

from itertools import count

from obct.export.outline import Answer, Node

MOST_LEAVES_ABREAST = 8  # a larger tree reads better from left to right


def graphviz_source(root: Node) -> str:
    statements = [
        f"rankdir={'LR' if root.n_leaves > MOST_LEAVES_ABREAST else 'TB'}",
        'node [shape=box, style="rounded,filled", fillcolor=white, fontname=Helvetica]',
        "edge [fontname=Helvetica]",
    ]
    numbers = count()

    def add(node: Node) -> int:
        number, label = next(numbers), "\\n".join(map(_escaped, node.lines))
        if isinstance(node, Answer):
            statements.append(f'{number} [label="{label}", fillcolor="{node.colour}"]')
        else:
            statements.append(f'{number} [label="{label}"]')
            for word, child in (("yes", node.yes), ("no", node.no)):
                statements.append(f'{number} -> {add(child)} [label=" {word}"]')
        return number

    add(root)
    return "digraph tree {\n" + "".join(f"  {each};\n" for each in statements) + "}\n"


def _escaped(text: str) -> str:
    # Graphviz expands entities and backslash sequences even between quotes.
    return text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
