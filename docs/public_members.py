"""Keep the internal members of public classes out of the API reference, since whatever it shows is promised."""

import re

import griffe

SECTION = re.compile(r"^-{3,}$", re.MULTILINE)


class PublicMembers(griffe.Extension):
    """A method is public if its docstring has sections. A class's own docstring describes its attributes."""

    def on_class_members(self, *, cls: griffe.Class, **_: object) -> None:
        for name, member in list(cls.members.items()):
            has_sections = not member.is_alias and member.docstring and SECTION.search(member.docstring.value)
            if not has_sections:
                cls.del_member(name)
