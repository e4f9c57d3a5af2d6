#include "random_axis.h"

#include "base/core/memory.h"
#include "domain/partition.h"

enum { LOADS = 50000 };

static void check_tiling(const Partition *partition)
{
    assert_int_equal(partition->first[partition->ranks], box_volume(&partition->whole));
    for (Cursor c = box_points(&partition->whole); c.valid; cursor_next(&c)) {
        const double place[MAX_AXES] = {(double)c.at[0] + 0.99, (double)c.at[1], (double)c.at[2],
                                        (double)c.at[3]};
        assert_true(box_contains(&partition->boxes[partition_owner(partition, place)], c.at));
    }
}

TEST(boxes_tile_the_whole_and_keep_time_lines)
{
    for (int ranks = 1; ranks <= 70; ranks++) {
        Random random = random_for(4, ranks);
        const Box whole = {.high = {1 + random_below(&random, 12), 1 + random_below(&random, 12), 30, 1}};
        SCOPED(partition_free) Partition partition = {0};
        assert_ok(partition_create(&partition, &whole, ranks, 2, NULL, 0));
        check_tiling(&partition);
        for (int rank = 0; rank < ranks; rank++)
            assert_int_equal(box_extent(&partition.boxes[rank], 2), 30);
    }
}

TEST(points_crowded_in_a_corner_are_shared_evenly)
{
    enum { RANKS = 7 };
    const Box whole = {.high = {1000, 800, 1, 1}};
    const float work = 1000;
    SCOPED_MEMORY Load *loads = NULL;
    assert_ok(ALLOCATE(loads, LOADS));
    for (int i = 0; i < LOADS; i++) {
        Random random = random_for(5, i);
        loads[i] = (Load){{random_below(&random, 200), random_below(&random, 150)}, work};
    }
    SCOPED(partition_free) Partition partition = {0};
    assert_ok(partition_create(&partition, &whole, RANKS, 2, loads, LOADS));
    double shares[RANKS];
    for (int rank = 0; rank < RANKS; rank++)
        shares[rank] = (double)box_volume(&partition.boxes[rank]);
    for (int i = 0; i < LOADS; i++)
        shares[partition_owner(&partition, (const double[MAX_AXES]){loads[i].cell[0], loads[i].cell[1]})] +=
            (double)work;
    const double fair = ((double)box_volume(&whole) + LOADS * (double)work) / RANKS;
    for (int rank = 0; rank < RANKS; rank++)
        assert_near(shares[rank] / fair, 1, 0.03);
}

TEST(small_levels_move_onto_fewer_ranks)
{
    enum { RANKS = 16, SIDE = 64 };
    int64_t quartered[SIDE + 1];
    for (int i = 0; i <= SIDE; i++)
        quartered[i] = i / 4;
    SCOPED(partition_free) Partition fine = {0};
    SCOPED(partition_free) Partition coarse = {0};
    assert_ok(partition_create(&fine, &(Box){.high = {SIDE, SIDE, 1, 1}}, RANKS, 2, NULL, 0));
    assert_ok(partition_coarsen(&coarse, &fine, &(Box){.high = {SIDE / 4, SIDE / 4, 1, 1}},
                                (int64_t *const[MAX_AXES]){quartered, quartered}, 60));
    check_tiling(&coarse);
    for (int rank = 0; rank < RANKS; rank++)
        assert_int_equal(box_volume(&coarse.boxes[rank]), rank % 4 == 0 ? 64 : 0);
}

TEST(slabs_follow_in_array_order_past_32_bits)
{
    const Box whole = {.high = {70000, 70000, 3, 1}};
    const Slabs slabs = slabs_of(&whole, 1 << 26);
    int64_t next = 0;
    for (int64_t k = 0; k < slabs.count; k++) {
        const Box slab = slabs_get(&slabs, k);
        assert_int_equal(box_offset(&whole, slab.low), next);
        assert_true(box_volume(&slab) <= 1 << 26);
        next += box_volume(&slab);
    }
    assert_int_equal(next, 14700000000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(boxes_tile_the_whole_and_keep_time_lines),
        cmocka_unit_test(points_crowded_in_a_corner_are_shared_evenly),
        cmocka_unit_test(small_levels_move_onto_fewer_ranks),
        cmocka_unit_test(slabs_follow_in_array_order_past_32_bits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
