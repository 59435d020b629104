/// An enum whose variants have names on the command line.
#[doc(hidden)]
#[macro_export]
macro_rules! named {
    ($(#[$doc:meta])* $name:ident, $what:literal { $($variants:tt)* }) => {
        $crate::named! { $(#[$doc])* $name, $what, ALL { $($variants)* } }
    };
    (
        $(#[$doc:meta])* $name:ident, $what:literal, $list:ident
        { $($(#[$variant_doc:meta])* $variant:ident = $text:literal,)* }
    ) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name { $($(#[$variant_doc])* $variant,)* }

        impl $name {
            /// All of them. The list may grow.
            pub const $list: &[Self] = &[$(Self::$variant),*];

            /// The name in commands and result tables.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $text,)* }
            }
        }

        impl std::str::FromStr for $name {
            type Err = $crate::InputError;
            fn from_str(text: &str) -> Result<Self, $crate::InputError> {
                match text {
                    $($text => Ok(Self::$variant),)*
                    _ => Err($crate::InputError::new($what, format!("\"{text}\" is not one of {}", [$($text),*].join(", ")))),
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.name())
            }
        }
    };
}
