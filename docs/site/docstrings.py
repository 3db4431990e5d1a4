"""A Griffe extension, by which the API reference shows our code as it behaves."""

import re

import griffe


class AsUsed(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        """Link the pages that a docstring names."""
        if obj.docstring:
            link = r"[\g<0>](../\1)"
            obj.docstring.value = re.sub(r"docs/([\w/-]+\.md)", link, obj.docstring.value)

    def on_class_members(self, *, cls: griffe.Class, **_: object) -> None:
        """A `cached_array` is read as an attribute, and never called."""
        for name, member in cls.functions.items():
            if any(str(decorator.value) == "cached_array" for decorator in member.decorators):
                attribute = griffe.Attribute(
                    name, annotation=member.returns, docstring=member.docstring
                )
                attribute.labels.add("property")
                cls.set_member(name, attribute)
