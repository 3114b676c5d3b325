from itertools import combinations

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import roughcal
from roughcal.figures import layout


@pytest.mark.parametrize("expiries", [1, 8])
def test_a_fits_panels_and_title_neither_overlap_nor_leave_the_picture(expiries):
    chain = roughcal.example()
    chain = chain[chain["maturity"].rank(method="dense") <= expiries]
    figure = roughcal.calibrate(chain, "rbergomi", jumps=True, surface=True).plot()
    FigureCanvasAgg(figure).draw()
    boxes = [axes.get_tightbbox(bbox_extra_artists=[]) for axes in figure.axes]
    boxes += [text.get_window_extent() for text in figure.texts]
    assert not any(a.padded(-1).overlaps(b.padded(-1)) for a, b in combinations(boxes, 2))
    saved = layout.box(figure).transformed(figure.dpi_scale_trans)
    assert all(saved.contains(*box.min) and saved.contains(*box.max) for box in boxes)
