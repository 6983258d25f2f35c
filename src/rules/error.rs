//! Why a record fails, with each error's code, field and message. A part of a message can come from
//! the type that the error holds, such as `ValueError`.

use std::fmt;

use super::{
    CatalogValue, Codes, ErrorCode, Hold, JsonType, OtherIndexes, Role, RoleList, RoleType,
    ValueError, near_miss, paths,
};
use crate::text::{clip, describe, printable, quote};

/// One reason why a record fails.
#[derive(Clone, Debug, PartialEq)]
pub enum RecordError {
    NotAnObject(JsonType),
    TooLarge {
        bytes: usize,
        limit: usize,
        largest_field: String,
    },
    TooDeep {
        limit: usize,
        deepest_field: String,
    },
    BadValue {
        path: &'static str,
        error: ValueError,
    },
    /// A role is malformed. `key` is `type` or `value`, or `None` if the whole role is at fault.
    BadRole {
        list: RoleList,
        position: usize,
        key: Option<&'static str>,
        error: ValueError,
    },
    UnknownRoleType {
        list: RoleList,
        position: usize,
    },
    RoleAddedAndRemoved(Role),
    UnknownField(String),
    UnknownPrecondition(String),
    NotInCatalog {
        value: CatalogValue,
        allowed: Codes,
    },
    UserNotFound {
        invisible: Option<char>,
    },
    UserUnreadable,
    DuplicateUser(OtherIndexes),
    EmailContested(OtherIndexes),
    /// Another user has the email. `holder` is that user's key. If the holder has a record in this
    /// request that failed, `failed_index` is its index.
    EmailTaken {
        holder: String,
        failed_index: Option<usize>,
    },
    RingTooLong {
        size: usize,
        limit: usize,
    },
    WrongUser {
        stored_id: String,
        stored: StoredVersion,
    },
    /// `id` is not the stored one.
    OtherId,
    Stale {
        path: &'static str,
        stored: StoredVersion,
    },
    Held(Hold),
    WriteRefused,
    /// This and the next two stand for a number of errors that are not listed.
    MoreBadRoles(usize),
    MoreUnknownRoles(usize),
    MoreErrors(usize),
    Unavailable,
    OutOfTime,
    Unconfirmed,
}

impl RecordError {
    /// The code, and the field as `changedFields` spells it.
    pub fn code_and_field(&self) -> (ErrorCode, Option<&'static str>) {
        match self {
            Self::NotAnObject(_) => (ErrorCode::WrongType, None),
            Self::TooLarge { .. } | Self::TooDeep { .. } => (ErrorCode::RecordTooLarge, None),
            Self::BadValue { path, error } => (error.code(), Some(path)),
            Self::BadRole { list, error, .. } => (error.code(), Some(list.path())),
            Self::UnknownRoleType { list, .. } => (ErrorCode::NotInCatalog, Some(list.path())),
            Self::RoleAddedAndRemoved(_) => {
                (ErrorCode::DuplicateField, Some(RoleList::Remove.path()))
            }
            Self::UnknownField(_) => (ErrorCode::UnknownField, None),
            Self::OtherId => (ErrorCode::WrongUser, Some("id")),
            Self::NotInCatalog { value, .. } => (ErrorCode::NotInCatalog, Some(value.path())),
            Self::UserNotFound { .. } => (ErrorCode::UserNotFound, Some("userName")),
            Self::UserUnreadable => (ErrorCode::UserUnreadable, Some("userName")),
            Self::DuplicateUser(_) => (ErrorCode::DuplicateUser, Some("userName")),
            Self::EmailContested(_) => (ErrorCode::EmailContested, Some("email")),
            Self::EmailTaken { .. } => (ErrorCode::EmailTaken, Some("email")),
            Self::RingTooLong { .. } => (ErrorCode::RingTooLong, Some("email")),
            Self::UnknownPrecondition(_) => (ErrorCode::UnknownField, Some("expect")),
            Self::WrongUser { .. } => (ErrorCode::WrongUser, Some(paths::EXPECT_ID)),
            Self::Stale { path, .. } => (ErrorCode::Stale, Some(path)),
            Self::Held(_) => (ErrorCode::Held, None),
            Self::WriteRefused => (ErrorCode::WriteRefused, None),
            Self::MoreBadRoles(_) | Self::MoreUnknownRoles(_) => {
                (ErrorCode::MoreErrors, Some("roles"))
            }
            Self::MoreErrors(_) => (ErrorCode::MoreErrors, None),
            Self::Unavailable => (ErrorCode::Unavailable, None),
            Self::OutOfTime => (ErrorCode::OutOfTime, None),
            Self::Unconfirmed => (ErrorCode::Unconfirmed, None),
        }
    }

    /// Who has the email. A claim that has lost its owner names nobody.
    pub fn holder(&self) -> Option<&str> {
        match self {
            Self::EmailTaken { holder, .. } if !holder.is_empty() => Some(holder),
            _ => None,
        }
    }

    pub fn full_message(&self) -> String {
        self.message(|_part| true)
    }

    /// The message without the parts that can be long.
    pub fn shortest_message(&self) -> String {
        self.message(|_part| false)
    }

    /// The message. Parts that can be long, such as each allowable value, are included for as long
    /// as `fits` accepts them.
    pub fn message(&self, mut fits: impl FnMut(&str) -> bool) -> String {
        match self {
            Self::NotAnObject(found) => format!("The record must be an object, not {found}."),
            Self::TooLarge {
                bytes,
                limit,
                largest_field,
            } => format!(
                "The record is {bytes} bytes long; the limit is {limit}. Its largest field is {}.",
                quote(largest_field)
            ),
            Self::TooDeep {
                limit,
                deepest_field,
            } => {
                format!(
                    "The record is nested more than {limit} levels deep, in {}.",
                    quote(deepest_field)
                )
            }
            Self::BadValue { path, error } => format!("{path} {error}."),
            Self::BadRole {
                list,
                position,
                key: None,
                error,
            } => format!("{}[{position}] {error}.", list.path()),
            Self::BadRole {
                list,
                position,
                key: Some(key),
                error,
            } => {
                format!("{}[{position}].{key} {error}.", list.path())
            }
            Self::UnknownRoleType { list, position } => format!(
                "Invalid value for {}[{position}].type. Allowable values: {}.",
                list.path(),
                RoleType::ALL.map(RoleType::name).join(", ")
            ),
            Self::RoleAddedAndRemoved(role) => {
                format!(
                    "{} is in both addRoles and removeRoles.",
                    quote(&String::from(role.clone()))
                )
            }
            Self::UnknownField(path) => {
                format!("Unknown field {}.{}", quote(path), near_miss::hint(path))
            }
            Self::OtherId => {
                "id does not match: this userName belongs to a user with another id.".to_owned()
            }
            Self::NotInCatalog { value, allowed } => {
                format!(
                    "Invalid value for {}. Allowable values: {}.",
                    value.subject(),
                    list(allowed, fits)
                )
            }
            Self::UserNotFound { invisible: None } => {
                "userName does not match any user.".to_owned()
            }
            Self::UserNotFound { invisible: Some(c) } => {
                format!(
                    "userName does not match any user. It contains {}.",
                    describe(*c)
                )
            }
            Self::UserUnreadable => "userName matches a stored user that cannot be read; run \
                                     usersctl verify."
                .to_owned(),
            Self::DuplicateUser(others) => {
                format!("userName appears more than once: also {others}.")
            }
            Self::EmailContested(others) => format!("email is also requested {others}."),
            Self::EmailTaken { holder, .. } if holder.is_empty() => {
                "email is already in use by a claim that names no user; run usersctl verify."
                    .to_owned()
            }
            Self::EmailTaken {
                holder,
                failed_index,
            } => {
                let whole = format!("\"{}\"", printable(holder));
                let name = if fits(&whole) { whole } else { quote(holder) };
                match failed_index {
                    None => format!("email is already in use by another user, {name}."),
                    Some(index) => {
                        format!(
                            "email is still in use by the user at index {index}, {name}, whose \
                             record failed."
                        )
                    }
                }
            }
            Self::RingTooLong { size, limit } => format!(
                "email is part of a ring of {size} users who each take the next one's address; \
                 the limit is {limit}. Move one of them to a free address first."
            ),
            Self::UnknownPrecondition(key) => {
                format!(
                    "expect has the unknown key {}; the keys are id, version, unmodifiedSince and \
                     runId.",
                    quote(key)
                )
            }
            Self::WrongUser { stored_id, stored } => {
                format!(
                    "expect.id does not match: this userName belongs to the id {}, {stored}.",
                    quote(stored_id)
                )
            }
            Self::Stale { path, stored } => format!("{path} is out of date: the user is {stored}."),
            Self::Held(hold) => hold.message(),
            Self::WriteRefused => {
                "The user directory refused to store this user as invalid.".to_owned()
            }
            Self::MoreBadRoles(count) => format!("And {count} more errors in roles."),
            Self::MoreUnknownRoles(count) => {
                format!("And {count} more values in roles that are not in the catalog.")
            }
            Self::MoreErrors(count) => format!("And {count} more messages."),
            Self::Unavailable => "The user directory is unavailable, and this record was not \
                                  written. Send it again later."
                .to_owned(),
            Self::OutOfTime => {
                "Time ran out before this record was written. Send it again.".to_owned()
            }
            Self::Unconfirmed => "The write was sent but not confirmed, so it may have gone \
                                  through. Send this record again."
                .to_owned(),
        }
    }
}

fn list(allowed: &Codes, mut fits: impl FnMut(&str) -> bool) -> String {
    let listed: Vec<_> = allowed
        .iter()
        .map(printable)
        .take_while(|code| fits(code))
        .collect();
    match (listed.len(), allowed.len() - listed.len()) {
        (0, 0) => "none".to_owned(),
        (0, all) => format!("{all} in the catalog"),
        (_, 0) => listed.join(", "),
        (_, more) => format!("{} and {more} more", listed.join(", ")),
    }
}

/// A stored user's version and time of last change, for the message of a failed precondition.
#[derive(Clone, Debug, PartialEq)]
pub struct StoredVersion {
    pub version: u64,
    pub updated_at: String,
}

impl fmt::Display for StoredVersion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "at version {}, last changed at {}",
            self.version,
            printable(&clip(&self.updated_at, 40))
        )
    }
}
