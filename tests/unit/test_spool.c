#include <fcntl.h>
#include <glob.h>
#include <signal.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/clock.h"
#include "probe/spool.h"
#include "tests/unit/fixtures.h"
#include "tests/unit/suites.h"

#define SMALL (64 << 10)

static char folder[] = "/tmp/spinewalk-spool-XXXXXX";
static struct spool *spool;

/* The caller frees them. */
static glob_t list_files(const char *pattern)
{
    glob_t found = {0};
    char *path = xasprintf("%s/%s", folder, pattern);
    glob(path, 0, NULL, &found);
    free(path);
    return found;
}

static void remove_files(void)
{
    glob_t found = list_files("*");
    for (size_t i = 0; i < found.gl_pathc; i++)
        unlink(found.gl_pathv[i]);
    globfree(&found);
}

static void set_up(void)
{
    ck_assert_ptr_nonnull(mkdtemp(folder));
}

static void tear_down(void)
{
    spool_close(spool);
    remove_files();
    rmdir(folder);
}

static void reopen(uint64_t most_bytes)
{
    spool_close(spool);
    spool = spool_open(folder, most_bytes, &failure);
    ASSERT_OK(spool);
}

/* The report is its number, padded to that width. */
static uint64_t put_at(int number, int width, int64_t now_ns)
{
    struct parcel parcel = {0};
    snprintf(parcel.job, sizeof parcel.job, "job%d", number);
    buffer_printf(&parcel.report, "%*d", width, number);
    uint64_t ticket = spool_put(spool, &parcel, now_ns);
    buffer_free(&parcel.report);
    return ticket;
}

static uint64_t put(int number, int width)
{
    return put_at(number, width, SECOND);
}

/* The newest first. */
static struct id_list contents(void)
{
    struct id_list numbers = {0};
    struct parcel parcel = {0};
    for (uint64_t ticket = UINT64_MAX; (ticket = spool_before(spool, ticket));) {
        if (!spool_get(spool, ticket, &parcel))
            continue;
        id_list_add(&numbers, (uint32_t)strtoul(parcel.report.bytes, NULL, 10));
        ck_assert_uint_eq(strtoul(parcel.job + 3, NULL, 10), numbers.ids[numbers.count - 1]);
    }
    buffer_free(&parcel.report);
    return numbers;
}

static void assert_holds(const char *expected)
{
    struct id_list numbers = contents();
    char digits[16] = "";
    for (uint32_t i = 0; i < numbers.count && i < sizeof digits - 1; i++)
        digits[i] = (char)('0' + numbers.ids[i]);
    id_list_free(&numbers);
    ck_assert_str_eq(digits, expected);
}

static void assert_holds_newest(uint32_t last, uint32_t least, uint32_t most)
{
    struct id_list numbers = contents();
    ck_assert_uint_ge(numbers.count, least);
    ck_assert_uint_le(numbers.count, most);
    for (uint32_t i = 0; i < numbers.count; i++)
        ck_assert_uint_eq(numbers.ids[i], last - i);
    id_list_free(&numbers);
}

static off_t bytes_on_disk(void)
{
    glob_t found = list_files("reports-*");
    struct stat status;
    off_t sum = 0;
    for (size_t i = 0; i < found.gl_pathc; i++)
        sum += stat(found.gl_pathv[i], &status) == 0 ? status.st_size : 0;
    globfree(&found);
    return sum;
}

static int open_in_folder(const char *name, int flags)
{
    char *path = xasprintf("%s/%s", folder, name);
    int fd = open(path, flags, 0600);
    free(path);
    ck_assert_int_ge(fd, 0);
    return fd;
}

static off_t write_three(void)
{
    spool_close(spool);
    spool = NULL;
    remove_files();
    reopen(SMALL);
    for (int number = 1; number <= 3; number++)
        put(number, 8);
    return bytes_on_disk() / 3;
}

static void flip(off_t offset)
{
    int fd = open_in_folder("reports-0000000001.v1", O_RDWR);
    uint8_t byte;
    ck_assert_int_eq(pread(fd, &byte, 1, offset), 1);
    ck_assert_int_eq(pwrite(fd, &(uint8_t){byte ^ 0x41}, 1, offset), 1);
    close(fd);
}

START_TEST(a_killed_writer_leaves_what_was_not_removed)
{
    set_up();
    pid_t writer = fork();
    if (!writer) {
        spool = spool_open(folder, SMALL, &failure);
        put(1, 8);
        uint64_t second = put(2, 8);
        put(3, 8);
        spool_remove(spool, second);
        raise(SIGKILL);
    }
    waitpid(writer, NULL, 0);
    reopen(SMALL);
    put(4, 8);
    assert_holds("431");
    for (uint64_t ticket; (ticket = spool_before(spool, UINT64_MAX));)
        spool_remove(spool, ticket);
    reopen(SMALL);
    ck_assert_int_eq(bytes_on_disk(), 0);
    tear_down();
}
END_TEST

START_TEST(damage_to_any_byte_costs_at_most_its_record)
{
    set_up();
    off_t size = write_three();
    for (off_t offset = 0; offset < size; offset++) {
        write_three();
        flip(size + offset);
        if (_i)
            reopen(SMALL);
        assert_holds(offset == 4 ? "321" : "31"); /* that byte is its state */
    }
    tear_down();
}
END_TEST

START_TEST(a_torn_tail_costs_only_the_last_record)
{
    set_up();
    off_t size = write_three();
    for (off_t kept = 0; kept < size; kept++) {
        write_three();
        int fd = open_in_folder("reports-0000000001.v1", O_RDWR);
        ck_assert_int_eq(ftruncate(fd, 2 * size + kept), 0);
        close(fd);
        reopen(SMALL);
        put(4, 8);
        reopen(SMALL);
        assert_holds("421");
    }
    tear_down();
}
END_TEST

START_TEST(past_its_size_the_oldest_go_and_a_newer_version_stays)
{
    set_up();
    close(open_in_folder("reports-0000000001.v2", O_WRONLY | O_CREAT));
    reopen(SMALL);
    uint64_t first = put(0, 1000);
    for (int number = 1; number <= 200; number++) {
        put(number, 1000);
        ck_assert_int_le(bytes_on_disk(), SMALL);
    }
    spool_remove(spool, first); /* as when it was on its way meanwhile */
    reopen(SMALL);
    assert_holds_newest(200, 55, 65);
    close(open_in_folder("reports-0000000001.v2", O_RDONLY));
    tear_down();
}
END_TEST

START_TEST(reports_that_are_taken_leave_little_behind)
{
    set_up();
    reopen(SMALL);
    put(7, 8);
    for (int number = 0; number < 500; number++)
        spool_remove(spool, put(number, 1000));
    ck_assert_int_le(bytes_on_disk(), SMALL / 8);
    assert_holds("7");
    tear_down();
}
END_TEST

START_TEST(memory_stands_in_while_the_disk_fails)
{
    set_up();
    reopen(SMALL);
    put(1, 8);
    char *away = xasprintf("%s.away", folder);
    ck_assert_int_eq(rename(folder, away), 0);
    put(2, SMALL / 8); /* it needs a new file */
    ck_assert_int_eq(rename(away, folder), 0);
    free(away);
    put(3, 8);
    put_at(4, 8, MINUTE);
    assert_holds("4321");
    reopen(SMALL);
    assert_holds("41");
    tear_down();
}
END_TEST

START_TEST(memory_is_bounded)
{
    spool = spool_open(NULL, 0, &failure);
    for (int number = 1; number <= 100; number++)
        put(number, MEMORY_SPOOL_BYTES / 64);
    assert_holds_newest(100, 55, 64);
    spool_close(spool);
}
END_TEST

void add_spool_tests(TCase *tests)
{
    tcase_add_test(tests, a_killed_writer_leaves_what_was_not_removed);
    tcase_add_loop_test(tests, damage_to_any_byte_costs_at_most_its_record, 0, 2);
    tcase_add_test(tests, a_torn_tail_costs_only_the_last_record);
    tcase_add_test(tests, past_its_size_the_oldest_go_and_a_newer_version_stays);
    tcase_add_test(tests, reports_that_are_taken_leave_little_behind);
    tcase_add_test(tests, memory_stands_in_while_the_disk_fails);
    tcase_add_test(tests, memory_is_bounded);
}
