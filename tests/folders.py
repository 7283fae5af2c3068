"""Filling folders with files, and reading them back."""


def put(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def contents(folder):
    """Return the bytes of every file by its path in the folder, except for lastmile's lists."""
    files = [path for path in folder.rglob("*") if path.is_file() and path.name != ".lastmile-files"]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def texts(folder):
    return {name: content.decode() for name, content in contents(folder).items()}
