"""Write an instance file."""

from argparse import ArgumentParser, Namespace

from rmfs_gym.cli.flags import add_env, add_json, add_seed, env_keywords
from rmfs_gym.cli.output import print_json
from rmfs_gym.errors import InputError
from rmfs_gym.files import check_writable


def add_flags(parser: ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", metavar="FILE", help="the same as --out")
    parser.add_argument("--out", metavar="FILE", help="(default: instance.json)")
    add_seed(parser, "the instance's seed")
    add_json(parser)
    add_env(parser)


def main(options: Namespace) -> None:
    from rmfs_gym.env.generate import generate_instance

    if options.file and options.out:
        raise InputError("name the instance file once: as FILE or with --out")
    path = options.file or options.out or "instance.json"
    check_writable(path)
    instance = generate_instance(options.seed, **env_keywords(options))
    instance.save(path)
    if options.json:
        print_json("generated", {"file": path, "orders": len(instance.orders)})
    else:
        print(f"{path}: {instance}")
