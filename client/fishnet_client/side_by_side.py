"""Many jobs at once, with one progress bar, through a queue that may not hold them all."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence

from fishnet_client.errors import FishnetError, ServerError
from fishnet_client.job import REDRAW, Job
from fishnet_client.progress import ProgressBar


def side_by_side(
    senders: Sequence[Callable[[], Job]], progress: bool | None
) -> Iterator[tuple[int, Job | FishnetError]]:
    """Each sender's place, with its job once that is done, or with what went wrong."""
    unsent = deque(enumerate(senders))
    sent: deque[tuple[int, Job]] = deque()
    with ProgressBar(progress) as bar:
        while unsent or sent:
            while unsent:
                place, send = unsent[0]
                try:
                    sent.append((place, send()))
                except FishnetError as error:
                    if isinstance(error, ServerError) and error.status == 429 and sent:
                        break
                    yield place, of_one_job(error)
                unsent.popleft()
            if not sent:
                return
            done = len(senders) - len(unsent) - len(sent)
            place, job = sent.popleft()
            try:
                while True:
                    count = f"{done} of {len(senders)} jobs done"
                    bar.update((done + job.progress) / len(senders), count)
                    if job.done:
                        break
                    job.refresh(wait=REDRAW)
            except FishnetError as error:
                yield place, of_one_job(error)
            else:
                yield place, job


def of_one_job(error: FishnetError) -> FishnetError:
    """The other jobs go on after this error, unless each of them would meet it too."""
    if isinstance(error, ServerError) and error.status in (None, 401):
        raise error
    return error
