"""A model as an indented tree, or as one rule for each leaf."""

from collections.abc import Iterator

from obct.export.outline import Answer, Node, Question, visible


def tree_text(root: Node) -> str:
    def branches(node: Question, indent: str) -> Iterator[str]:
        for condition, child in ((node.condition, node.yes), (node.opposite, node.no)):
            if isinstance(child, Answer):
                yield f"{indent}{condition}  ->  {child.label}  ({child.support})"
            else:
                yield indent + condition
                yield from branches(child, indent + "|   ")

    if isinstance(root, Answer):
        return f"always  ->  {root.label}  ({root.support})"
    return "\n".join(branches(root, ""))


def rules_text(node: Node, target: str) -> str:
    if isinstance(node, Question):
        return f"{rules_text(node.yes, target)}\n{rules_text(node.no, target)}"
    premise = f"IF {' AND '.join(node.conditions)} THEN" if node.conditions else "ALWAYS"
    return f"{premise} {visible(target)} = {node.label}  ({node.support})"
