"""What tells one qwip from another: its version, and a digest of its source, since checkouts share a version."""

from collections.abc import Callable


def identifier() -> Callable[[], str]:
    """The function that names the qwip of the process that calls it; "" if there is none.

    It is nested and stands alone, so that Dask sends its code: it must run where qwip is missing or different.
    """

    def identify() -> str:
        import hashlib
        from pathlib import Path

        try:
            import qwip_cli

            version, root = qwip_cli.__version__, Path(qwip_cli.__file__).parent
        except (ImportError, AttributeError, TypeError):
            return ""
        digest = hashlib.sha256()
        for name in sorted(
            path.relative_to(root).as_posix() for path in (*root.rglob("*.py"), *root.glob("physics/materials/*.toml"))
        ):
            digest.update((root / name).read_bytes().replace(b"\r\n", b"\n"))
        return f"{version} ({digest.hexdigest()[:8]})"

    return identify
