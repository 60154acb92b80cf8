"""How often a running job is drawn, by a clock that only the test moves."""

import pytest

pytestmark = pytest.mark.browser

# Each drawing takes `cost` milliseconds.
SET_UP = """async cost => {
    const { paced } = await import("/static/js/pacing.js");
    let spent = 0;
    performance.now = () => spent;
    window.drawings = 0;
    window.drawing = paced(() => { drawings += 1; spent += cost; });
}"""
BURST = "() => { for (let n = 0; n < 50; n++) drawing.request(); return drawings; }"


@pytest.mark.parametrize(("cost", "rest"), [(300, 900), (5000, 2000)])
def test_news_that_comes_during_the_rest_is_drawn_once_after_it(page, idle_service, cost, rest):
    page.clock.install(time=0)
    page.goto(idle_service.url)
    page.clock.pause_at(3600)
    page.evaluate(SET_UP, cost)

    def drawings_after(milliseconds):
        page.clock.run_for(milliseconds)
        return page.evaluate("drawings")

    assert page.evaluate(BURST) == 1
    assert [drawings_after(rest - 1), drawings_after(2), drawings_after(3 * rest)] == [1, 2, 2]
    assert page.evaluate(BURST) == 3
    assert page.evaluate("drawing.finish(), drawings") == 4 == drawings_after(3 * rest)
