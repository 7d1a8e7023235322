import base64
import re
from xml.etree import ElementTree

import numpy as np

from phlock.logs import Log, Run
from phlock.model import Channel, LinearDynamics, Model, Transfer
from phlock.report import write_report

HOSTILE = r"<script>alert(1)</script> $\frac$ --> &"


def test_users_text_stays_text_and_a_long_log_makes_a_small_page(tmp_path):
    draw = np.random.default_rng(0)
    model = Model(
        sample_time=1.0,
        inputs=(Channel(HOSTILE, (0.0, 1.0)),),
        dynamics=LinearDynamics((Transfer((0.1,), (1.0, -0.9), 1),)),
        output=Channel(HOSTILE, (0.0, 1.0)),
    )
    inputs = np.repeat(draw.random(1000), 50)[:, None]
    run = Run(inputs, model.simulate(inputs) + draw.normal(0, 0.01, len(inputs)))
    log = Log((run, run), 1.0, (HOSTILE,), HOSTILE, (HOSTILE,))
    write_report(tmp_path / "report.html", title=HOSTILE, log=log, model=model)

    page = (tmp_path / "report.html").read_text()
    assert "<script" not in page
    assert "<h1>&lt;script&gt;" in page
    assert len(page) < 2_000_000
    images = re.findall(r'base64,([^"]+)"', page)
    assert len(images) == 2
    for image in images:
        tags = {element.tag for element in ElementTree.fromstring(base64.b64decode(image)).iter()}
        assert not any(tag.endswith("script") for tag in tags)
