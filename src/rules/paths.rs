//! The paths of the keys inside `expect`.

pub const EXPECT_ID: &str = "expect.id";
pub const EXPECT_VERSION: &str = "expect.version";
pub const EXPECT_UNMODIFIED_SINCE: &str = "expect.unmodifiedSince";
pub const EXPECT_RUN_ID: &str = "expect.runId";

pub const PRECONDITIONS: [&str; 4] = [
    EXPECT_ID,
    EXPECT_VERSION,
    EXPECT_UNMODIFIED_SINCE,
    EXPECT_RUN_ID,
];
