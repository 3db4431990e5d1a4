"""A Griffe extension, by which the API reference shows our code as its users meet it."""

import ast
import re

import griffe


class AsUsed(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        """Link the pages that a docstring names."""
        if obj.docstring:
            link = r"[\1](../\1)"
            obj.docstring.value = re.sub(r"docs/([\w/-]+\.md)", link, obj.docstring.value)

    def on_attribute_instance(self, *, attr: griffe.Attribute, **_: object) -> None:
        """Show a setting's default and meaning, and hide how `__init__` computes an attribute."""
        value = attr.value
        if isinstance(value, griffe.ExprCall) and str(value.function) == "setting":
            attr.value, meaning = value.arguments[:2]
            attr.docstring = griffe.Docstring(ast.literal_eval(str(meaning)), parent=attr)
        elif attr.labels == {"instance-attribute"}:
            attr.value = None

    def on_class_members(self, *, cls: griffe.Class, **_: object) -> None:
        """A `cached_array` is read as an attribute, and never called."""
        for name, member in cls.functions.items():
            if any(str(decorator.value) == "cached_array" for decorator in member.decorators):
                array = griffe.Attribute(
                    name, annotation=member.returns, docstring=member.docstring
                )
                cls.set_member(name, array)
