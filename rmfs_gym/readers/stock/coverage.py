"""Whether the stock file holds what the order file wants."""

import logging

from rmfs_gym.errors import InputError, brief
from rmfs_gym.readers.file_options import setting
from rmfs_gym.readers.orders.orders_file import FileOrders
from rmfs_gym.readers.stock.stock_file import FileStock
from rmfs_gym.readers.tables.notice import some_values

log = logging.getLogger(__name__)


def check_coverage(orders: FileOrders, stock: FileStock, is_replenished: bool) -> None:
    """An ordered SKU on no pod is refused, or only warned of if a bundle can bring it."""
    stocked = sorted({sku for pod in stock.pods for sku in pod.skus})
    wanted = {sku for order in orders.orders for sku in order.skus}
    missing = wanted.difference(stocked, stock.sold_out if is_replenished else ())
    if not missing:
        return
    place, name = orders.first_among(missing)
    message = f"{place}: SKU {brief(name)} is on no pod of {stock.notice.name}"
    alike = [sku for sku in stocked if sku.lstrip("0").lower() == name.lstrip("0").lower()]
    if name in stock.sold_out:
        message += ", where its quantity is not positive"
    elif alike:
        message += f"; it has {brief(alike[0])}, and SKUs are compared as text"
    message += (
        f"\n  the stock lacks {len(missing):,} of the {len(wanted):,} ordered SKUs "
        f"({100 * len(missing) / len(wanted):.3g}%): {some_values(sorted(missing))}"
    )
    if stocked and 2 * len(missing) >= len(wanted):
        message += (
            f"\n  the files share few SKUs, as the stock's are like {some_values(stocked)}: check "
            f"{setting('sku_column')} and {setting('stock_sku_column')}"
        )
    if not is_replenished:
        raise InputError(message)
    log.warning("%s\n  their orders wait until a bundle brings them", message)
