"""Opening the order and stock files, and deciding which keywords are meant for which."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain

from rmfs_gym.errors import InputError
from rmfs_gym.readers.file_options import DataFiles, setting
from rmfs_gym.readers.formats.sheet import Sheet
from rmfs_gym.readers.formats.sources import read_sheets
from rmfs_gym.readers.tables import ignored, roles
from rmfs_gym.readers.tables.columns import ChosenColumns, Columns, Shape
from rmfs_gym.readers.tables.notice import Notice, listed
from rmfs_gym.readers.tables.records import Records
from rmfs_gym.readers.tables.roles import Role, key, rank
from rmfs_gym.readers.tables.table import HeaderFinder, InputTable
from rmfs_gym.readers.tables.where import Condition, conditions_of, filter_records

ORDER_ROLES = (roles.ORDER, roles.SKU, roles.QUANTITY, roles.TIME, roles.DUE)
STOCK_ROLES = (roles.POD, roles.STOCK_SKU, roles.STOCK_QUANTITY)
SHARED_ROLES = {roles.SKU: roles.STOCK_SKU, roles.QUANTITY: roles.STOCK_QUANTITY}


@dataclass
class Request:
    """The sheets of one keyword, and what the user said about them."""

    files: DataFiles
    finder: HeaderFinder
    first: InputTable
    others: Iterator[Sheet]
    passed: list[str]  # files that are no tables
    conditions: list[Condition] = field(default_factory=list)
    takes_function: bool = False
    other: "Request | None" = None  # the stock for the orders, and the orders for the stock

    @property
    def names(self) -> dict[Role, str]:
        return self.finder.names

    def has(self, names: str) -> bool:
        return all(self.first.find(names))

    def others_cells(self) -> set[str]:
        """Cells of the other file, among which are this one's SKUs."""
        sample = self.other.first.sample if self.other else []
        return {cell.strip() for _, cells in sample for cell in cells} - {""}

    def read(self, records: Records, choose: Callable[[Columns], str]) -> dict[Condition, Role]:
        """Fill `records`. `choose` gives each table's columns their roles, and describes them."""
        looked_at: dict[Condition, Role] = {}
        notice, function = records.notice, self.files.where if self.takes_function else None
        for table in chain([self.first], map(self.finder.table, self.others)):
            if not table.sample:
                notice.remark(f"{table.name} has no rows")
                continue
            with _encoding_advice(table.sheet, notice):
                columns = Columns(table, self.names)
                description = choose(columns)
                for condition in self.conditions:
                    looked_at.setdefault(condition, _role_of(condition, columns))
            remarks = ignored.remarks_on_ignored(
                columns, records.sku, records.quantity, self.takes_function
            )
            notice.columns.setdefault(description, remarks)
            if not function:
                ignored.watch_statuses(columns, self._is_shadowed)
            records.add(table, columns.chosen, function)
        if not notice.sheets:
            raise InputError(f"{self.first.name} has no rows under its header")
        if self.passed:
            notice.remark(f"not read, being no tables: {listed(self.passed, 3)}")
        return looked_at

    def _is_shadowed(self, name: str) -> bool:
        return bool(self.other and roles.POD in self.finder.required and self.other.has(name))

    def filter(self, records: Records, looked_at: dict[Condition, Role]) -> None:
        if records.row_ids:
            filter_records(records, looked_at, self.files)


@contextmanager
def _encoding_advice(sheet: Sheet, notice: Notice) -> Iterator[None]:
    """Naming the garbled columns that are missed would leave the other garbled ones out."""
    if not sheet.likely_encoding:
        yield
        return
    advice = f"set {setting('encoding', sheet.likely_encoding)}, under which they make sense"
    try:
        yield
    except InputError as error:
        raise InputError(f"{sheet.name} has garbled headers: {advice}") from error
    notice.remark(f"warning: some headers are garbled: {advice}")


def open_files(files: DataFiles) -> tuple[Request | None, Request | None]:
    """The orders and the stock, each if it is given."""
    conditions = conditions_of(files.where)
    orders = stock = None
    if files.orders_file:
        names = {role: name for role in ORDER_ROLES if (name := getattr(files, role.keyword))}
        finder = HeaderFinder(ORDER_ROLES[:2], ORDER_ROLES[2:], names, files.baskets)
        orders = _open("orders_file", files, finder)
    if files.stock_file:
        names = {role: name for role in STOCK_ROLES if (name := getattr(files, role.keyword))}
        shared = {
            own: name
            for role, own in SHARED_ROLES.items()
            if own not in names and (name := getattr(files, role.keyword))
        }
        stock = _open(
            "stock_file", files, HeaderFinder(STOCK_ROLES[:2], STOCK_ROLES[2:], names | shared)
        )
        if orders:
            orders.other, stock.other = stock, orders
            for role, own in SHARED_ROLES.items():
                if own in shared:
                    _assign_shared(shared[own], orders, role, stock, own)
    if main := orders or stock:
        main.takes_function = callable(files.where)
        for condition in conditions:
            is_ours = main.has(condition.column) or _role_called(condition.column, ORDER_ROLES)
            is_stocks = stock and not is_ours and stock.has(condition.column)
            (stock if stock and is_stocks else main).conditions.append(condition)
    return orders, stock


def _open(keyword: str, files: DataFiles, finder: HeaderFinder) -> Request:
    passed: list[str] = []
    sheets = read_sheets(keyword, getattr(files, keyword), files.encoding, finder.rate, passed)
    return Request(files, finder, finder.table(next(sheets)), sheets, passed)


def _assign_shared(name: str, orders: Request, role: Role, stock: Request, own: Role) -> None:
    """`sku_column` and `quantity_column` hold for each file that has such a column."""

    def has_usual(request: Request, role: Role) -> bool:
        return any(rank(role, header) is not None for header in request.first.header)

    in_orders, in_stock = orders.has(name), stock.has(name)
    if in_orders and in_stock and not any(map(str.isalpha, name)):
        # Any file has a second column, so a position is for the file that needs it.
        in_stock = not has_usual(stock, own) and (role is roles.SKU or has_usual(orders, role))
        in_orders = not (in_stock and has_usual(orders, role))
    if not in_stock:
        del stock.names[own]
    elif not in_orders:
        del orders.names[role]


def _role_called(name: str, among: tuple[Role, ...]) -> Role | None:
    words = {"qty": "quantity", "date": "time"}
    return next((role for role in among if key(role.word) == words.get(key(name), key(name))), None)


def _role_of(condition: Condition, columns: Columns) -> Role:
    """A condition names a header, or else a role such as `sku`, whatever its header."""
    cols = columns.table.named(condition.column)
    if not cols:
        role = _role_called(condition.column, (*columns.chosen, roles.TIME))
        if role in columns.chosen:
            return role
        cols = list(columns.candidates(role)) if role else []
    if not cols:
        raise columns.unknown(condition.column, "where")
    for role in (roles.TIME, roles.SKU, roles.STOCK_SKU):
        choice = columns.chosen.get(role)
        if (
            choice
            and choice.cols[0] == cols[0]
            and (role is roles.TIME or choice.shape in (Shape.LISTED, Shape.PAIRED))
        ):
            return role
    columns.chosen[condition.role] = ChosenColumns((cols[0],))
    return condition.role
