from concurrent.futures import ThreadPoolExecutor

from railexpress.common.threads import Threads


def test_a_task_may_start_further_tasks():
    with ThreadPoolExecutor(1) as caller, Threads(2) as threads:
        products = caller.submit(threads.map, lambda a: threads.map(lambda b: a * b, [1, 2]), [3, 4])
        assert products.result(timeout=60) == [[3, 6], [4, 8]]
