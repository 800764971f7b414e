"""Locust sends an LLM server the requests of a file that burstkit wrote, each at its time.

    locust -f locustfile.py --headless -u 200 -r 200 -H http://127.0.0.1:8000 --traffic load.csv

The file's size is the tokens in, and its column --output-column the tokens out. A user waits for
its reply, so there must be more users (-u) than requests in flight, all started at once (-r).
"""

import logging

from locust import FastHttpUser, events, task
from locust.exception import StopUser
from locust.runners import LocalRunner

import burstkit as bk


@events.init_command_line_parser.add_listener
def add_options(parser):
    parser.add_argument("--traffic", default="load.csv", help="The requests to send")
    parser.add_argument("--output-column", default="GeneratedTokens", help="Its tokens out")
    parser.add_argument("--model-name", default="my-model", help="The server's name for its LLM")


@events.init.add_listener
def read_traffic(environment, **_):
    if not isinstance(environment.runner, LocalRunner):
        raise SystemExit("every worker would send all of the traffic, so run one process")
    options = environment.parsed_options
    try:
        Caller.traffic = bk.read(options.traffic, columns={options.output_column: "number"})
    except bk.BurstkitError as error:  # Locust would log it and go on
        raise SystemExit(str(error)) from None


@events.test_start.add_listener
def start_pacer(**_):
    Caller.pacer, Caller.working = bk.adapters.Pacer(Caller.traffic), 0


class Caller(FastHttpUser):
    @task
    def follow_the_schedule(self):
        options = self.environment.parsed_options
        Caller.working += 1
        for request in self.pacer:  # all users share it, and each request goes to one of them
            body = {
                "model": options.model_name,
                "prompt": " the" * request.size,  # a token each
                "max_tokens": request.columns[options.output_column],
            }
            self.client.post("/v1/completions", json=body)
        Caller.working -= 1
        if not Caller.working:
            logging.info("%s", self.pacer)
            self.environment.runner.quit()
        raise StopUser
