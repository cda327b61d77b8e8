"""Remove what a build wrote to the site and to the lecturer's folder: `make clean`."""

import sys
from pathlib import Path

from tools.course import publishing


def clean(site: Path) -> None:
    for folder in filter(Path.is_dir, [site, publishing.lecturers_folder(site)]):
        if publishing.read_record(folder).files is None:
            print(f"Note: {folder} stays as it is, since it has no list of what a build wrote.")
        else:
            publishing.publish({folder: {}})


if __name__ == "__main__":
    try:
        clean(Path(sys.argv[1]))
    except (ValueError, OSError) as error:
        sys.exit(str(error))
