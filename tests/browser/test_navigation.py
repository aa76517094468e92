import struct

from tests.browser.driver import Tab


def back(tab):
    tab.page.go_back()
    return tab.settle().page.title()


def test_back_needs_one_press_and_every_page_names_the_product(browser, server):
    tab = Tab(browser, f"{server.url}/monitor")
    assert tab.page.evaluate("history.length") == 2  # the blank tab, and this page
    assert back(tab.go("Data")) == "Monitor · cdfpca"

    tab.go("Set-up").go("Monitor").nudge("mewma_lambda").page.wait_for_url(
        lambda url: "work=" in url
    )
    key = tab.page.url.split("?")[1]
    tab.go("Alarms").go("Save and report")
    for title in ("Alarms", "Monitor", "Set-up", "Monitor"):
        assert back(tab) == f"{title} · cdfpca" and tab.page.url.endswith(key)
        assert tab.page.get_by_test_id("stHeaderLogo").is_visible()
    assert tab.widget("mewma_lambda").get_by_test_id("stSliderThumbValue").inner_text() == "0.41"

    tab.page.locator(".js-plotly-plot").first.hover()
    with tab.page.expect_download() as started:
        tab.page.get_by_role("button", name="Download plot").first.click()
    assert started.value.suggested_filename.startswith("cdfpca-")
    width, height = struct.unpack(">II", started.value.path().read_bytes()[16:24])
    assert width == 2400 and height >= 600
    assert all(url.startswith((server.url, "blob:", "data:")) for url in tab.requests)

    tab.page.go_back()
    assert tab.page.url == "about:blank"
