//! One piece of access, and how it is written wherever all kinds are listed together.

use std::fmt;

use crate::{
    rules::{Flag, Role, User},
    text::{equal_ignoring_case, last_part},
};

const ACCOUNT: &str = "account";
const PROGRAM_ADMIN_ROLE: &str = "program admin role ";

/// One piece of a user's access. They sort as the paths of their fields do.
#[derive(Clone, Debug, Eq, Hash, Ord, PartialEq, PartialOrd)]
pub enum Entitlement {
    /// The only one that takes access away. It is written as `account`, since to revoke an account
    /// is to lock it.
    Lock,
    ProgramAdminRole(String),
    /// As in `Close:Admin`.
    Role(String),
    /// By its path.
    Flag(String),
}

impl Entitlement {
    /// The one with this role or code in the field at `path`. A flag and the lock have neither.
    pub fn new(path: &str, role: &str) -> Self {
        match path {
            "lockedOut" => Self::Lock,
            "programAdminRoleId" => Self::ProgramAdminRole(role.to_owned()),
            "roles" => Self::Role(role.to_owned()),
            _ => Self::Flag(path.to_owned()),
        }
    }

    /// Reads what `Display` writes, in any case. Whether a role exists is for the endpoint to say.
    pub fn parse(text: &str) -> Option<Self> {
        let is_named = |flag: &Flag| flag.name().eq_ignore_ascii_case(text);
        if text.eq_ignore_ascii_case(ACCOUNT) {
            Some(Self::Lock)
        } else if let Some(flag) = Flag::ALL.into_iter().find(is_named) {
            Some(Self::Flag(flag.path.to_owned()))
        } else if let Some((start, code)) = text.split_at_checked(PROGRAM_ADMIN_ROLE.len())
            && start.eq_ignore_ascii_case(PROGRAM_ADMIN_ROLE)
        {
            Some(Self::ProgramAdminRole(code.trim().to_owned()))
        } else {
            text.contains(':').then(|| Self::Role(text.to_owned()))
        }
    }

    pub fn path(&self) -> &str {
        match self {
            Self::Lock => "lockedOut",
            Self::ProgramAdminRole(_) => "programAdminRoleId",
            Self::Role(_) => "roles",
            Self::Flag(path) => path,
        }
    }

    /// It is empty for a flag and for the lock.
    pub fn role(&self) -> &str {
        match self {
            Self::ProgramAdminRole(role) | Self::Role(role) => role,
            Self::Lock | Self::Flag(_) => "",
        }
    }

    /// Compares ignoring case, since a catalog can change the case of its codes.
    pub fn is_same(&self, other: &Self) -> bool {
        self.path() == other.path() && equal_ignoring_case(self.role(), other.role())
    }

    pub fn is_admin_role(&self) -> bool {
        matches!(self, Self::ProgramAdminRole(_))
    }

    /// Whether only an import can set it.
    pub fn is_protected(&self) -> bool {
        let mut flags = Flag::ALL.iter();
        flags.any(|flag| flag.protected && flag.path == self.path())
    }

    /// All but the lock, with commas between them.
    pub fn list<'a>(all: impl IntoIterator<Item = &'a Self>) -> String {
        let given = all.into_iter().filter(|one| **one != Self::Lock);
        Vec::from_iter(given.map(Self::to_string)).join(", ")
    }

    /// A user who has these, and nothing else.
    pub fn as_user<'a>(all: impl IntoIterator<Item = &'a Self>) -> User {
        let mut user = User::default();
        for entitlement in all {
            match entitlement {
                Self::Lock => user.locked_out = true,
                Self::ProgramAdminRole(code) => user.program_admin_role_id = Some(code.clone()),
                Self::Role(role) => user.roles.extend(Role::try_from(role.clone())),
                Self::Flag(path) => user.user_access.extend([last_part(path).to_owned()]),
            }
        }
        user
    }
}

impl fmt::Display for Entitlement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Lock => f.write_str(ACCOUNT),
            Self::ProgramAdminRole(code) => write!(f, "{PROGRAM_ADMIN_ROLE}{code}"),
            Self::Role(role) => f.write_str(role),
            Self::Flag(path) => f.write_str(last_part(path)),
        }
    }
}
