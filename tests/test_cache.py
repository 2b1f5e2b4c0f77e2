from qnhe.cache import Cache


def test_small_values_do_not_push_out_a_large_one():
    cache = Cache(100_000)
    cache.put("large", 1, 500_000)
    for key in range(100):
        cache.put(key, key, 10_000)
        assert cache.get("large") == 1
    assert (cache.get(0), cache.get(99)) == (None, 99)
    cache.put("next", 2, 500_000)
    assert (cache.get("large"), cache.get("next")) == (None, 2)
