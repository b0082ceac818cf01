//! Explicit Runge–Kutta methods.

use super::entry::{Entry, Table, order};
use super::families::{RUNGE, two_stage};

pub(super) const ENTRIES: &[Entry] = &[
    Entry {
        name: "forward-euler",
        source: "Euler, Institutiones calculi integralis (1768)",
        claims: order(1),
        build: || FORWARD_EULER.alone(),
    },
    Entry { name: "heun", source: RUNGE, claims: order(2), build: || two_stage(1.0).map(Into::into) },
    Entry { name: "midpoint", source: RUNGE, claims: order(2), build: || two_stage(0.5).map(Into::into) },
    Entry { name: "rk4", source: "Kutta, Z. Math. Phys. 46 (1901)", claims: order(4), build: || RK4.alone() },
    Entry {
        name: "bogacki-shampine-32",
        source: "Bogacki and Shampine, Appl. Math. Lett. 2 (1989); values as tabulated in SUNDIALS ARKODE",
        claims: order(3).embedded(2),
        build: || BOGACKI_SHAMPINE_32.alone(),
    },
    Entry {
        name: "dormand-prince-54",
        source: "Dormand and Prince, J. Comput. Appl. Math. 6 (1980); values as tabulated in SUNDIALS ARKODE",
        claims: order(5).embedded(4),
        build: || DORMAND_PRINCE_54.alone(),
    },
    Entry {
        name: "tsitouras-54",
        source: "Tsitouras, Comput. Math. Appl. 62 (2011); values as tabulated in NodePy",
        claims: order(5).embedded(4),
        build: || TSITOURAS_54.alone(),
    },
    Entry {
        name: "ssprk33",
        source: "Shu and Osher, J. Comput. Phys. 77 (1988); values as tabulated in NodePy",
        claims: order(3),
        build: || SSPRK33.alone(),
    },
    Entry {
        name: "ssprk54",
        source: "Spiteri and Ruuth, SIAM J. Numer. Anal. 40 (2002); converted from the 15-digit Shu-Osher form",
        claims: order(4),
        build: || SSPRK54.alone(),
    },
    Entry {
        name: "ssprk104",
        source: "Ketcheson, SIAM J. Sci. Comput. 30 (2008); values as tabulated in NodePy",
        claims: order(4),
        build: || SSPRK104.alone(),
    },
];

pub(super) const FORWARD_EULER: Table = Table { a: &[&[]], b: &[1.0], embedded: &[], c: &[0.0] };

pub(super) const RK4: Table = Table {
    a: &[&[], &[0.5], &[0.0, 0.5], &[0.0, 0.0, 1.0]],
    b: &[1.0 / 6.0, 1.0 / 3.0, 1.0 / 3.0, 1.0 / 6.0],
    embedded: &[],
    c: &[0.0, 0.5, 0.5, 1.0],
};

const BOGACKI_SHAMPINE_32: Table = Table {
    a: &[&[], &[1.0 / 2.0], &[0.0, 3.0 / 4.0], &[2.0 / 9.0, 1.0 / 3.0, 4.0 / 9.0]],
    b: &[2.0 / 9.0, 1.0 / 3.0, 4.0 / 9.0, 0.0],
    embedded: &[7.0 / 24.0, 1.0 / 4.0, 1.0 / 3.0, 1.0 / 8.0],
    c: &[0.0, 1.0 / 2.0, 3.0 / 4.0, 1.0],
};

const DORMAND_PRINCE_54: Table = Table {
    a: &[
        &[],
        &[1.0 / 5.0],
        &[3.0 / 40.0, 9.0 / 40.0],
        &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
        &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
        &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
        &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
    ],
    b: &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0, 0.0],
    embedded: &[
        5179.0 / 57600.0,
        0.0,
        7571.0 / 16695.0,
        393.0 / 640.0,
        -92097.0 / 339200.0,
        187.0 / 2100.0,
        1.0 / 40.0,
    ],
    c: &[0.0, 1.0 / 5.0, 3.0 / 10.0, 4.0 / 5.0, 8.0 / 9.0, 1.0, 1.0],
};

const TSITOURAS_54: Table = Table {
    a: &[
        &[],
        &[0.161],
        &[-0.008480655492356989, 0.335480655492357],
        &[2.8971530571054935, -6.359448489975075, 4.3622954328695815],
        &[5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525],
        &[5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401, -0.028269050394068383],
        &[
            0.09646076681806523,
            0.01,
            0.4798896504144996,
            1.379008574103742,
            -3.290069515436081,
            2.324710524099774,
        ],
    ],
    b: &[
        0.09646076681806523,
        0.01,
        0.4798896504144996,
        1.379008574103742,
        -3.290069515436081,
        2.324710524099774,
        0.0,
    ],
    embedded: &[
        0.09468075576583945,
        0.009183565540343254,
        0.4877705284247616,
        1.234297566930479,
        -2.7077123499835256,
        1.866628418170587,
        0.015151515151515152,
    ],
    c: &[0.0, 0.161, 0.327, 0.8999999999999999, 0.9800255409045104, 1.0, 0.9999999999999998],
};

const SSPRK33: Table = Table {
    a: &[&[], &[1.0], &[1.0 / 4.0, 1.0 / 4.0]],
    b: &[1.0 / 6.0, 1.0 / 6.0, 2.0 / 3.0],
    embedded: &[],
    c: &[0.0, 1.0, 1.0 / 2.0],
};

const SSPRK54: Table = Table {
    a: &[
        &[],
        &[0.39175222657189],
        &[0.2176690962611688, 0.368410593050371],
        &[0.0826920866578106, 0.13995850219189537, 0.251891774271694],
        &[0.06796628363711477, 0.11503469850463158, 0.20703489859738564, 0.544974750228521],
    ],
    b: &[0.1468118760847866, 0.2484829094449762, 0.10425883033198097, 0.2744389009013507, 0.226007483236906],
    embedded: &[],
    c: &[0.0, 0.39175222657189, 0.5860796893115398, 0.47454236312139997, 0.935010630967653],
};

const SSPRK104: Table = Table {
    a: &[
        &[],
        &[1.0 / 6.0],
        &[1.0 / 6.0, 1.0 / 6.0],
        &[1.0 / 6.0, 1.0 / 6.0, 1.0 / 6.0],
        &[1.0 / 6.0, 1.0 / 6.0, 1.0 / 6.0, 1.0 / 6.0],
        &[1.0 / 15.0, 1.0 / 15.0, 1.0 / 15.0, 1.0 / 15.0, 1.0 / 15.0],
        &[1.0 / 15.0, 1.0 / 15.0, 1.0 / 15.0, 1.0 / 15.0, 1.0 / 15.0, 1.0 / 6.0],
        &[1.0 / 15.0, 1.0 / 15.0, 1.0 / 15.0, 1.0 / 15.0, 1.0 / 15.0, 1.0 / 6.0, 1.0 / 6.0],
        &[1.0 / 15.0, 1.0 / 15.0, 1.0 / 15.0, 1.0 / 15.0, 1.0 / 15.0, 1.0 / 6.0, 1.0 / 6.0, 1.0 / 6.0],
        &[
            1.0 / 15.0,
            1.0 / 15.0,
            1.0 / 15.0,
            1.0 / 15.0,
            1.0 / 15.0,
            1.0 / 6.0,
            1.0 / 6.0,
            1.0 / 6.0,
            1.0 / 6.0,
        ],
    ],
    b: &[
        1.0 / 10.0,
        1.0 / 10.0,
        1.0 / 10.0,
        1.0 / 10.0,
        1.0 / 10.0,
        1.0 / 10.0,
        1.0 / 10.0,
        1.0 / 10.0,
        1.0 / 10.0,
        1.0 / 10.0,
    ],
    embedded: &[],
    c: &[0.0, 1.0 / 6.0, 1.0 / 3.0, 1.0 / 2.0, 2.0 / 3.0, 1.0 / 3.0, 1.0 / 2.0, 2.0 / 3.0, 5.0 / 6.0, 1.0],
};
